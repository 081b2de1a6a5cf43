//! The input files that a database has been built from, which `sync` follows.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use roaring::RoaringBitmap;
use serde::{Deserialize, Serialize};

use crate::database::Duplicates;
use crate::database::manifest::{FileKind, Manifest};
use crate::error::{AtPath, Error, Result};
use crate::input::{
    self, Event, Folders, Guess, Input, InputFile, ReadOptions, Stamp, StoredPath, Tally,
};
use crate::segment::Segment;

/// A file with no key `version` has version 1. A release that stores a format or an option which earlier
/// ones lack must write a higher one: they would read its files in the wrong way, and drop the key.
const VERSION: u32 = 2;

/// Why the JSON of some sources cannot be used.
pub(crate) enum SourcesFault {
    /// It has this version, which is unknown.
    Version(u32),
    Nonsense(serde_json::Error),
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Sources {
    /// The highest number that a file has had. Documents from memory have 0.
    pub(crate) last_number: u32,
    pub(crate) roots: Vec<Root>,
    /// How the first input was read. Later input has the same fields and ids unless told otherwise.
    #[serde(default)]
    pub(crate) first_options: Option<ReadOptions>,
    /// The hash of each id that was deleted while a followed file had it, and its source then.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub(super) deleted: BTreeMap<u64, u32>,
    /// The hashes of the ids that went with their files, and that another file may have too.
    #[serde(default, skip_serializing_if = "BTreeSet::is_empty")]
    pub(super) freed: BTreeSet<u64>,
    /// Whether the files have their digests. The first release stored none.
    #[serde(default)]
    pub(super) has_digests: bool,
    /// The files that this writer has stopped following. They may turn up under another path.
    #[serde(skip)]
    pub(super) forgotten: Vec<Source>,
    /// The members of each archive that this writer has read, for errors to name.
    #[serde(skip)]
    pub(crate) members: HashMap<PathBuf, Vec<PathBuf>>,
    /// Set if these stand in for a file that is missing or damaged, until that has been told.
    #[serde(skip)]
    pub(crate) loss: Option<Loss>,
}

pub(crate) struct Loss {
    cause: Error,
    /// Whether the caller has asked to stop following something, and so expects no changes.
    pub(super) is_accepted: bool,
}

impl Loss {
    pub(crate) fn error(&self) -> Error {
        Error::Invalid(format!(
            "the database has lost the list of its input files, though none of its documents ({}). \
             To follow them again, name them to sync, and let them replace their documents",
            self.cause
        ))
    }
}

/// A file or directory that was named as input.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Root {
    /// Absolute.
    pub(crate) path: StoredPath,
    pub(crate) options: ReadOptions,
    pub(crate) duplicates: Duplicates,
    /// The files in it by their names, those that were skipped too.
    pub(crate) files: BTreeMap<String, Source>,
    /// What has been read in it, which tells whether loose text there is documentation.
    #[serde(default)]
    pub(crate) tally: Tally,
    /// Those of its table of metadata, when that was joined to all its files.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) metadata_stamp: Option<Stamp>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) metadata_digest: Option<u64>,
}

/// The digests of the tables of metadata so far. Thousands of roots can share one table.
#[derive(Default)]
pub(super) struct TableDigests(HashMap<StoredPath, Option<u64>>);

impl Root {
    pub(crate) fn new(path: StoredPath, options: ReadOptions, duplicates: Duplicates) -> Root {
        let (files, tally, metadata_stamp, metadata_digest) = Default::default();
        Root { path, options, duplicates, files, tally, metadata_stamp, metadata_digest }
    }

    /// Gives a digest to each file that `wants` one, has none, and is as it was read.
    pub(super) fn add_digests(&mut self, wants: impl Fn(&Source) -> bool) {
        let root = self.path.to_path();
        for (name, file) in self.files.iter_mut().filter(|it| it.1.digest.is_none() && wants(it.1))
        {
            let path = root.with_file_name(name);
            file.digest =
                (Stamp::at(&path) == Some(file.stamp)).then(|| input::digest(&path)).flatten();
        }
    }

    /// Looks at its table of metadata, and tells whether that is as it was. A table that is
    /// missing matters only once a file has to be read.
    pub(super) fn check_table(&mut self, digests: &mut TableDigests) -> bool {
        let Some(table) = &self.options.metadata else { return true };
        let path = table.to_path();
        let stamp = Stamp::at(&path).or(self.metadata_stamp);
        if std::mem::replace(&mut self.metadata_stamp, stamp) == stamp {
            return true;
        }
        let digest = *digests.0.entry(table.clone()).or_insert_with(|| input::digest(&path));
        std::mem::replace(&mut self.metadata_digest, digest) == digest && digest.is_some()
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Source {
    /// What the file's documents have as their source.
    pub(super) number: u32,
    pub(super) stamp: Stamp,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) digest: Option<u64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) guess: Option<Guess>,
    /// Its place in the order of reading, if that is not its number.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) turn: Option<u32>,
    /// Whether documents of it were skipped for their ids, which another file may give up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) skipped_ids: bool,
    /// Whether later input has taken ids from it, which that input may give up.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub(super) overridden: bool,
}

impl Source {
    pub(super) fn new(number: u32, stamp: Stamp) -> Source {
        Source {
            number,
            stamp,
            digest: None,
            guess: None,
            turn: None,
            skipped_ids: false,
            overridden: false,
        }
    }

    pub(super) fn turn(&self) -> u32 {
        self.turn.unwrap_or(self.number)
    }

    /// Whether it has documents that the database lacks because others have their ids.
    pub(super) fn is_shadowed(&self) -> bool {
        self.skipped_ids || self.overridden
    }

    /// This source with the stamp of `file`, if the content is the same. Only a file of the same
    /// size and other times is read.
    pub(super) fn if_unchanged(self, file: &InputFile) -> Option<Source> {
        let stamp = file.stamp.filter(|stamp| stamp.bytes == self.stamp.bytes)?;
        let has_digest = |digest| input::digest(&file.shown_path()) == Some(digest);
        (stamp == self.stamp || self.digest.is_some_and(has_digest))
            .then_some(Source { stamp, ..self })
    }
}

/// What reading has shown of some files, by their numbers.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Findings {
    pub(super) digests: BTreeMap<u32, u64>,
    pub(super) guesses: BTreeMap<u32, Guess>,
    /// Those that have documents, kept or not.
    pub(super) with_documents: BTreeSet<u32>,
    /// Those that had documents skipped for their ids.
    pub(crate) skipping: BTreeSet<u32>,
}

/// What stands for an id that the database no longer has: its XXH64. The id itself must be able
/// to leave the disk.
pub(crate) fn id_hash(id: &[u8]) -> u64 {
    twox_hash::XxHash64::oneshot(0, id)
}

impl Sources {
    /// The sources of a commit that has these segments. If their file is lost, they follow nothing.
    pub(crate) fn read<'a>(
        dir: &Path,
        manifest: &Manifest,
        segments: impl Iterator<Item = &'a Segment>,
    ) -> Result<Sources> {
        let Some(file) = manifest.sources else {
            return Ok(Sources { has_digests: true, ..Sources::default() });
        };
        let json = match file.read(FileKind::Sources, dir) {
            Ok(json) => json,
            Err(cause @ Error::Damaged { .. }) => return Sources::after_loss(cause, segments),
            // A later commit removes the file too, and that is no loss.
            Err(Error::Io { path, error })
                if error.kind() == ErrorKind::NotFound
                    && Manifest::read(dir)?.sources == manifest.sources =>
            {
                return Sources::after_loss(Error::damaged(&path, "it is missing"), segments);
            }
            Err(error) => return Err(error),
        };
        Sources::parse(&json).map_err(|fault| match fault {
            SourcesFault::Version(found) => Error::version(dir, "sources", found, VERSION),
            SourcesFault::Nonsense(error) => {
                Error::damaged(&FileKind::Sources.path(dir, file.number), error.to_string())
            }
        })
    }

    fn after_loss<'a>(
        cause: Error,
        segments: impl Iterator<Item = &'a Segment>,
    ) -> Result<Sources> {
        // A new file must not get the number of documents that are there already.
        let mut last_number = 0;
        for segment in segments {
            let (numbers, docs) = (segment.sources()?, 0..segment.header().documents as usize);
            last_number = docs.map(|doc| numbers.get(doc) as u32).fold(last_number, u32::max);
        }
        let loss = Some(Loss { cause, is_accepted: false });
        Ok(Sources { last_number, loss, has_digests: true, ..Sources::default() })
    }

    pub(super) fn warn_of_loss(&mut self, observe: &mut impl FnMut(Event)) {
        self.loss.take().into_iter().for_each(|loss| observe(Event::Warning(loss.error())));
    }

    pub(crate) fn parse(json: &[u8]) -> Result<Sources, SourcesFault> {
        #[derive(Deserialize)]
        struct Head {
            version: Option<u32>,
        }
        match serde_json::from_slice::<Head>(json).map_err(SourcesFault::Nonsense)?.version {
            Some(found) if !(1..=VERSION).contains(&found) => Err(SourcesFault::Version(found)),
            _ => serde_json::from_slice(json).map_err(SourcesFault::Nonsense),
        }
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        #[derive(Serialize)]
        struct Versioned<'a> {
            version: u32,
            #[serde(flatten)]
            sources: &'a Sources,
        }
        serde_json::to_vec(&Versioned { version: VERSION, sources: self })
            .expect("the sources are plain data")
    }

    /// Notes the files that have lost documents to later input, and the hash and the source of each
    /// id that was deleted.
    pub(super) fn note_losses(&mut self, overridden: &RoaringBitmap, deleted: &[(u64, u32)]) {
        self.files_mut().for_each(|file| file.overridden |= overridden.contains(file.number));
        // The id of a document from a pipe is in no file, unless it has replaced one.
        let is_shadowed = self.files().any(Source::is_shadowed);
        let followed = RoaringBitmap::from_iter(self.files().map(|file| file.number));
        let kept = deleted.iter().filter(|id| is_shadowed || followed.contains(id.1));
        self.deleted.extend(kept.copied());
        if !self.has_digests {
            let losers = overridden | RoaringBitmap::from_iter(deleted.iter().map(|id| id.1));
            let has_lost = |file: &Source| losers.contains(file.number);
            self.roots.iter_mut().for_each(|root| root.add_digests(has_lost));
        }
    }

    pub(super) fn files(&self) -> impl Iterator<Item = &Source> {
        self.roots.iter().flat_map(|root| root.files.values())
    }

    pub(super) fn files_mut(&mut self) -> impl Iterator<Item = &mut Source> {
        self.roots.iter_mut().flat_map(|root| root.files.values_mut())
    }

    /// The index of the root for each of `paths`. One that is new is added with `options`.
    pub(super) fn roots_for(
        &mut self,
        paths: &[&Path],
        options: &ReadOptions,
        duplicates: Duplicates,
    ) -> Result<Vec<usize>> {
        let known = self.roots.iter().map(|root| root.path.clone()).zip(0..);
        let (mut known, mut digests) = (HashMap::<_, _>::from_iter(known), TableDigests::default());
        let mut folders = Folders::default();
        let index_of = |path: &&Path| {
            let path = StoredPath::new(&folders.absolute(path).at(path)?);
            Ok(*known.entry(path).or_insert_with_key(|path| {
                let mut root = Root::new(path.clone(), options.clone(), duplicates);
                root.check_table(&mut digests);
                self.roots.push(root);
                self.roots.len() - 1
            }))
        };
        paths.iter().map(index_of).collect()
    }

    /// `input` with the choices of the first input where it makes none.
    pub(crate) fn inherit(&mut self, input: &Input) -> Result<Input> {
        let options = input.options.clone().checked()?;
        let first = self.first_options.get_or_insert_with(|| options.clone());
        Ok(Input { paths: input.paths.clone(), options: options.or(first) })
    }

    /// `error`, with the members of archives named in its places.
    pub(crate) fn name_members(&self, mut error: Error) -> Error {
        if let Error::DuplicateId { place, first, .. } = &mut error {
            for place in first.iter_mut().chain([place]) {
                let (member, line) = input::split_line(place.line);
                let members = place.path.as_ref().and_then(|path| self.members.get(path));
                let path = members.and_then(|members| members.get(member.checked_sub(1)?));
                (place.path, place.line) = (path.cloned().or(place.path.take()), line);
            }
        }
        error
    }

    pub(crate) fn note(&mut self, findings: &Findings) {
        for file in self.files_mut() {
            file.skipped_ids |= findings.skipping.contains(&file.number);
            file.digest = findings.digests.get(&file.number).copied().or(file.digest);
            let guess = findings.guesses.get(&file.number);
            let has_documents = findings.with_documents.contains(&file.number);
            file.guess = guess.copied().filter(|_| has_documents).or(file.guess);
        }
    }

    pub(crate) fn next_number(&mut self) -> Result<u32> {
        let exhausted =
            || Error::Invalid("this database has read 2^32 files: build it anew".to_owned());
        self.last_number = self.last_number.checked_add(1).ok_or_else(exhausted)?;
        Ok(self.last_number)
    }
}

impl Findings {
    pub(crate) fn add(&mut self, mut more: Findings) {
        self.digests.append(&mut more.digests);
        self.guesses.append(&mut more.guesses);
        self.with_documents.append(&mut more.with_documents);
        self.skipping.append(&mut more.skipping);
    }
}
