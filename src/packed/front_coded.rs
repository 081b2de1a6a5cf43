//! Strings in small buckets, each written as its difference from the one before.

use super::varint;

/// Strings in a bucket. The first shares nothing, so a bucket can be read alone.
pub(crate) const BUCKET: usize = 8;

/// A length from this value up does not fit its nibble, and goes on in a varint.
const LONG: usize = 15;

#[derive(Default)]
pub(crate) struct FrontCoder {
    previous: Vec<u8>,
    count: usize,
}

impl FrontCoder {
    /// Whether the next string starts a bucket.
    pub(crate) fn is_at_bucket(&self) -> bool {
        self.count.is_multiple_of(BUCKET)
    }

    /// Appends the next string to `out`.
    pub(crate) fn push(&mut self, string: &[u8], out: &mut Vec<u8>) {
        if self.is_at_bucket() {
            self.previous.clear();
        }
        self.count += 1;
        let shared = self.previous.iter().zip(string).take_while(|(a, b)| a == b).count();
        let suffix = &string[shared..];
        out.push((shared.min(LONG) << 4 | suffix.len().min(LONG)) as u8);
        for len in [shared, suffix.len()] {
            if len >= LONG {
                varint::write(out, (len - LONG) as u64);
            }
        }
        out.extend_from_slice(suffix);
        self.previous.truncate(shared);
        self.previous.extend_from_slice(suffix);
    }
}

/// Reads the strings of a bucket, or of several in a row.
pub(crate) struct Bucket<'a>(pub(crate) &'a [u8]);

impl<'a> Bucket<'a> {
    /// The next string: how much it shares with the one before, and the rest of it.
    #[inline(always)]
    pub(crate) fn next(&mut self) -> Option<(usize, &'a [u8])> {
        let lengths = usize::from(*self.0.split_off_first()?);
        let (mut shared, mut len) = (lengths >> 4, lengths & 15);
        if shared == LONG {
            shared = varint::read_usize(&mut self.0)?.checked_add(LONG)?;
        }
        if len == LONG {
            len = varint::read_usize(&mut self.0)?.checked_add(LONG)?;
        }
        Some((shared, self.0.split_off(..len)?))
    }

    /// Appends the string at `index` to `out`. The bucket's bytes may run on past its end, and
    /// are then copied faster.
    #[inline]
    pub(crate) fn append(mut self, index: usize, out: &mut Vec<u8>) -> Option<()> {
        let base = out.len();
        if let Some((string, len)) = self.short_string(index) {
            out.extend_from_slice(&string);
            out.truncate(base + len);
            return Some(());
        }
        for _ in 0..=index {
            let (shared, suffix) = self.next()?;
            out.truncate(base.saturating_add(shared));
            out.extend_from_slice(suffix);
        }
        Some(())
    }

    /// The string at `index` by copies of a fixed size, if no length up to it is long.
    #[inline(always)]
    fn short_string(&self, index: usize) -> Option<([u8; 32], usize)> {
        let (mut string, mut len, mut at, mut long) = ([0; 32], 0, 0, false);
        for _ in 0..=index {
            let (lengths, suffix) = self.0.get(at..)?.first_chunk::<17>()?.split_at(1);
            let (shared, rest) = (usize::from(lengths[0] >> 4), usize::from(lengths[0] & 15));
            string[shared..shared + 16].copy_from_slice(suffix);
            long |= (shared == LONG) | (rest == LONG);
            (len, at) = (shared + rest, at + 1 + rest);
        }
        (!long).then_some((string, len))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_string_comes_back_from_its_bucket() {
        let mut random = fastrand::Rng::with_seed(10);
        let mut strings: Vec<Vec<u8>> = (0..300)
            .map(|_| {
                (0..random.usize(..17)).map(|_| b'a' + u8::from(random.u8(..9) == 0)).collect()
            })
            .collect();
        strings.iter_mut().step_by(20).for_each(|string| *string = string.repeat(12));
        strings[..200].sort();
        let (mut coder, mut bytes, mut offsets) = (FrontCoder::default(), Vec::new(), Vec::new());
        for string in &strings {
            offsets.extend(coder.is_at_bucket().then_some(bytes.len()));
            coder.push(string, &mut bytes);
        }
        for (index, string) in strings.iter().enumerate() {
            let mut out = b">".to_vec();
            let bucket = Bucket(&bytes[offsets[index / BUCKET]..]);
            bucket.append(index % BUCKET, &mut out).unwrap();
            assert_eq!(&out[1..], string);
        }
    }
}
