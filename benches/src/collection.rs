//! Prepares collections as JSONL, each in a folder of its own that later runs reuse.

use std::cell::OnceCell;
use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use crate::options::{Kind, Options};
use crate::process;
use crate::tenfold::{self, Model};

/// The mean document length, in bytes, from which the targets for articles apply.
const ARTICLE_BYTES: u64 = 2000;

const TITLE_WORDS: usize = 6;

const JSONL: &str = "documents.jsonl";

#[derive(Serialize, Deserialize)]
pub struct Document {
    pub id: String,
    /// Only a [`Collection::titled`] has one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub title: Option<String>,
    pub contents: String,
}

impl Document {
    pub fn new(id: String, contents: String) -> Self {
        Self { id, title: None, contents }
    }

    /// The start of its first line, to serve as a title.
    pub fn heading(&self) -> impl Iterator<Item = &str> {
        self.contents.lines().next().unwrap_or_default().split_whitespace().take(TITLE_WORDS)
    }
}

/// Whether the first document of a prepared collection has a title.
pub fn has_titles(jsonl: &Path) -> Result<bool> {
    let mut documents =
        serde_json::Deserializer::from_reader(BufReader::new(File::open(jsonl)?)).into_iter();
    Ok(documents.next().transpose()?.is_some_and(|first: Document| first.title.is_some()))
}

pub struct Collection {
    pub name: String,
    pub kind: Kind,
    /// Holds the JSONL and everything that is made from it.
    pub folder: PathBuf,
    documents: OnceCell<Vec<Document>>,
}

type Sink<'a> = &'a mut dyn FnMut(&Document) -> Result<()>;

impl Collection {
    /// The collections that the command line asks for.
    pub fn selected(options: &Options) -> Result<Vec<Self>> {
        let kinds = match (&options.collection[..], &options.input) {
            ([], Some(_)) => &[Kind::Articles],
            ([], None) => Kind::value_variants(),
            (kinds, _) => kinds,
        };
        kinds.iter().map(|&kind| Self::of_kind(options, kind)).collect()
    }

    pub fn of_kind(options: &Options, kind: Kind) -> Result<Self> {
        let sources = match &options.input {
            Some(input) => vec![input.clone()],
            None => wikipedia_files(options)?,
        };
        let own = format!("{kind:?}").to_lowercase();
        let name = match (options.input.as_ref().and_then(|input| input.file_stem()), kind) {
            (None, _) => own,
            (Some(stem), Kind::Articles) => stem.display().to_string(),
            (Some(stem), _) => format!("{}-{own}", stem.display()),
        };
        let each = |visit: Sink| {
            sources
                .iter()
                .try_for_each(|it| read_jsonl(it, |one| visit(&Document { title: None, ..one })))
        };
        let collection = Self::prepare(&options.work, name, &sources, |sink| match kind {
            Kind::Articles => each(sink),
            Kind::Paragraphs => each(&mut |it| paragraphs(it).try_for_each(|part| sink(&part))),
            Kind::Tenfold => {
                let articles = Self::of_kind(options, Kind::Articles)?;
                Model::new(articles.documents()?)?.generate(tenfold::BYTES, sink)
            }
        })?;
        Ok(Self { kind, ..collection })
    }

    /// Stores the documents that `fill` gives, unless an earlier run did so from the same sources.
    pub fn prepare(
        work: &Path,
        name: String,
        sources: &[PathBuf],
        fill: impl FnOnce(Sink) -> Result<()>,
    ) -> Result<Self> {
        let folder = work.join(format!("{name}-{:016x}", fingerprint(sources)?));
        let collection = Self { name, kind: Kind::Articles, folder, documents: OnceCell::new() };
        create_once(&collection.jsonl(), |out| {
            let mut empty = true;
            fill(&mut |document| {
                empty &= document.contents.is_empty();
                serde_json::to_writer(&mut *out, document)?;
                Ok(out.write_all(b"\n")?)
            })?;
            ensure!(!empty, "{} holds no text", collection.name);
            Ok(())
        })?;
        Ok(collection)
    }

    /// Every `step`th document. A prefix would not do: early Wikipedia articles are the long ones.
    pub fn thinned(&self, work: &Path, step: usize) -> Result<Self> {
        let name = format!("{}-1-in-{step}", self.name);
        Self::prepare(work, name, &[self.jsonl()], |sink| {
            self.documents()?.iter().step_by(step).try_for_each(sink)
        })
    }

    /// The same documents, each with its heading as a title too.
    pub fn titled(&self, work: &Path) -> Result<Self> {
        Self::prepare(work, format!("{}-titled", self.name), &[self.jsonl()], |sink| {
            read_jsonl(&self.jsonl(), |document| {
                let title = Some(Vec::from_iter(document.heading()).join(" "));
                sink(&Document { title, ..document })
            })
        })
    }

    pub fn is_stored_in(folder: &Path) -> bool {
        folder.join(JSONL).exists()
    }

    pub fn jsonl(&self) -> PathBuf {
        self.folder.join(JSONL)
    }

    /// A file of the text alone, with a newline after each document.
    pub fn plain_text(&self) -> Result<PathBuf> {
        let path = self.folder.join("documents.txt");
        create_once(&path, |out| {
            for document in self.documents()? {
                writeln!(out, "{}", document.contents)?;
            }
            Ok(())
        })?;
        Ok(path)
    }

    /// The JSONL, compressed by the `zstd` program at level 3.
    pub fn compressed_jsonl(&self) -> Result<PathBuf> {
        compressed(&self.jsonl())
    }

    /// The plain text, compressed likewise.
    pub fn zstd_text(&self) -> Result<PathBuf> {
        compressed(&self.plain_text()?)
    }

    pub fn documents(&self) -> Result<&[Document]> {
        if let Some(documents) = self.documents.get() {
            return Ok(documents);
        }
        let mut documents = Vec::new();
        read_jsonl(&self.jsonl(), |document| {
            documents.push(document);
            Ok(())
        })?;
        Ok(self.documents.get_or_init(|| documents))
    }

    /// The size of all `contents` values in UTF-8.
    pub fn text_bytes(&self) -> Result<u64> {
        Ok(self.documents()?.iter().map(|document| document.contents.len() as u64).sum())
    }

    /// Whether the targets for articles apply, or those for paragraphs.
    pub fn has_long_documents(&self) -> Result<bool> {
        Ok(self.text_bytes()? >= ARTICLE_BYTES * self.documents()?.len() as u64)
    }
}

/// Calls `visit` with each document of a JSONL file, which may be compressed with zstd.
pub fn read_jsonl(path: &Path, mut visit: impl FnMut(Document) -> Result<()>) -> Result<()> {
    let decompressed;
    let mut reader: Box<dyn BufRead> = if path.extension().is_some_and(|end| end == "zst") {
        decompressed = process::output(Command::new("zstd").arg("-dc").arg(path))?;
        Box::new(decompressed.as_slice())
    } else {
        Box::new(BufReader::with_capacity(1 << 20, File::open(path)?))
    };
    let mut line = String::new();
    for number in 1_u64.. {
        let place =
            || format!("{}, line {number}: expected strings `id` and `contents`", path.display());
        line.clear();
        if reader.read_line(&mut line).with_context(place)? == 0 {
            break;
        }
        if !line.trim().is_empty() {
            visit(serde_json::from_str(&line).with_context(place)?)?;
        }
    }
    Ok(())
}

fn wikipedia_files(options: &Options) -> Result<Vec<PathBuf>> {
    let folder = options.data_path("wikipedia").context(
        "no collection: set DENSETEXT_DATA to a folder that holds wikipedia/, or pass --input FILE.jsonl",
    )?;
    let mut files = Vec::new();
    for entry in fs::read_dir(folder)? {
        let path = entry?.path();
        if path.extension().is_some_and(|end| end == "jsonl" || end == "zst") {
            files.push(path);
        }
    }
    files.sort();
    Ok(files)
}

fn paragraphs(article: &Document) -> impl Iterator<Item = Document> {
    let lines = article.contents.split('\n').filter(|line| !line.trim().is_empty());
    lines.enumerate().map(|(number, line)| Document {
        title: None,
        id: format!("{}-{number}", article.id),
        contents: line.to_owned(),
    })
}

/// Changes when any of the files does.
fn fingerprint(files: &[PathBuf]) -> Result<u64> {
    let mut hasher = DefaultHasher::new();
    for file in files {
        let metadata =
            fs::metadata(file).with_context(|| format!("cannot read {}", file.display()))?;
        (file.canonicalize()?, metadata.len(), metadata.modified()?).hash(&mut hasher);
    }
    Ok(hasher.finish())
}

/// Writes a file unless it exists. An interrupted run leaves nothing that looks finished.
pub fn create_once(
    path: &Path,
    write: impl FnOnce(&mut BufWriter<File>) -> Result<()>,
) -> Result<()> {
    if path.exists() {
        return Ok(());
    }
    eprintln!("writing {}", path.display());
    fs::create_dir_all(path.parent().context("a file needs a folder")?)?;
    let partial = path.with_extension("partial");
    let mut out = BufWriter::new(File::create(&partial)?);
    write(&mut out)?;
    // Left dirty, these pages would be written back during a timed build.
    out.into_inner()?.sync_all()?;
    Ok(fs::rename(partial, path)?)
}

fn compressed(file: &Path) -> Result<PathBuf> {
    let path = file.with_added_extension("zst");
    create_once(&path, |out| {
        Ok(out.write_all(&process::output(Command::new("zstd").arg("-3c").arg(file))?)?)
    })?;
    Ok(path)
}
