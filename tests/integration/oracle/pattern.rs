//! Wildcards and edit distance, by trying every way.

pub fn glob_matches(glob: &[char], word: &[char]) -> bool {
    match (glob, word) {
        ([], _) => word.is_empty(),
        (['*', rest @ ..], _) => (0..=word.len()).any(|skip| glob_matches(rest, &word[skip..])),
        ([a, rest @ ..], [b, tail @ ..]) => (*a == '?' || a == b) && glob_matches(rest, tail),
        (_, []) => false,
    }
}

/// Whether so many insertions, deletions, replacements and swaps of neighbours turn `a` into `b`.
pub fn is_within(a: &[char], b: &[char], edits: usize) -> bool {
    match (a, b) {
        ([], _) | (_, []) => a.len() + b.len() <= edits,
        _ if a[0] == b[0] => is_within(&a[1..], &b[1..], edits),
        _ if edits == 0 => false,
        _ => {
            let swapped = a.get(1) == Some(&b[0]) && b.get(1) == Some(&a[0]);
            let mut steps = [(1, 0), (0, 1), (1, 1)].into_iter().chain(swapped.then_some((2, 2)));
            steps.any(|(i, j)| is_within(&a[i..], &b[j..], edits - 1))
        }
    }
}
