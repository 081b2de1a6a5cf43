//! The Edge-Guided transforms, database archives and the variable-to-fixed codes, beside general
//! compressors.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use anyhow::{Result, ensure};
use densetext::compress::model_size;

use super::Bench;
use crate::engines::densetext::Layout;
use crate::process::{self, measure, output};
use crate::race::{interleave, timed};
use crate::report::Target;
use crate::table::{Table, duration, megabytes, percent, times};

const TEXT_BYTES: u64 = 100_000_000;

/// Each back end that is a program too: its flags, the ending of its files, and the share of
/// Wikipedia's text that a rough E-G1 reached with it.
const PROGRAMS: [(&str, &str, &str, Option<f64>); 4] = [
    ("gzip", "-9", "gz", Some(0.261)),
    ("bzip2", "-9", "bz2", Some(0.261)),
    ("xz", "-9 -T1", "xz", Some(0.238)),
    ("zstd", "-19", "zst", None),
];
const ROUGH_PPMD: f64 = 0.237;

/// The ratios in Klein and Shapira's Table 1, which leave out the dictionary.
const PUBLISHED: [(&str, u32, f64); 6] = [
    ("tunstall", 12, 0.614),
    ("stt", 12, 0.475),
    ("dync", 12, 0.481),
    ("tunstall", 16, 0.587),
    ("stt", 16, 0.334),
    ("dync", 16, 0.395),
];

#[derive(Clone, Copy)]
struct Packed {
    share: f64,
    seconds: f64,
}

impl Packed {
    fn cell(self) -> String {
        format!("{:.2}% in {}", self.share * 100.0, duration(self.seconds))
    }
}

fn size(path: &Path) -> Result<f64> {
    Ok(fs::metadata(path)?.len() as f64)
}

/// Runs a command that writes `text` to a file with one more `ending`.
fn pack(command: &mut Command, text: &Path, ending: &str) -> Result<Packed> {
    let (seconds, _) = timed(|| output(command.arg("-f").arg(text)))?;
    Ok(Packed { share: size(&text.with_added_extension(ending))? / size(text)?, seconds })
}

fn compress(bench: &Bench, text: &Path, flags: &str) -> Result<Packed> {
    pack(Command::new(&bench.options.binary).arg("compress").args(flags.split(' ')), text, "dtz")
}

fn decompress(bench: &Bench, text: &Path) -> Command {
    let mut command = Command::new(&bench.options.binary);
    command.args(["decompress", "--threads", "1", "-c"]).arg(text.with_added_extension("dtz"));
    command
}

fn ppmd(text: &[u8], model_bytes: u32) -> Result<Packed> {
    let (seconds, coded) = timed(|| {
        let mut encoder = ppmd_rust::Ppmd7Encoder::new(Vec::new(), 6, model_bytes)?;
        encoder.write_all(text)?;
        Ok(encoder.finish(false)?)
    })?;
    Ok(Packed { share: coded.len() as f64 / text.len() as f64, seconds })
}

pub fn backends(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Back ends, alone and behind each transform");
    if let Some((name, ..)) = PROGRAMS.iter().find(|one| process::version(one.0).is_none()) {
        bench.report.say(format!("Skipped: `{name}` is not on the PATH."));
        return Ok(());
    }
    let (folder, mut text) = (tempfile::tempdir_in(&bench.options.work)?, Vec::new());
    File::open(bench.collection.plain_text()?)?.take(TEXT_BYTES).read_to_end(&mut text)?;
    let path = folder.path().join("text");
    fs::write(&path, &text)?;

    let mut rows = Vec::new();
    for (name, flags, ending, rough) in PROGRAMS {
        let alone = pack(Command::new(name).arg("-k").args(flags.split(' ')), &path, ending)?;
        rows.push((name, format!("`{name} {flags}`"), alone, rough));
    }
    let (xz, large_ppmd) = (rows[2].2, ppmd(&text, 512 << 20)?);
    rows.push(("ppmd", "PPMd, order 6, 16 MiB".into(), ppmd(&text, 16 << 20)?, Some(ROUGH_PPMD)));

    let mut table = Table::new(&["Back end", "Alone", "Behind ETDC", "Behind E-G1", "Behind E-G2"]);
    for (name, label, alone, rough) in rows {
        let behind =
            |code| compress(bench, &path, &format!("--threads 1 --code {code} --backend {name}"));
        let all = [alone, behind("etdc")?, behind("eg1")?, behind("eg2")?];
        table.row([label].into_iter().chain(all.map(Packed::cell)));
        if let Some(rough) = rough {
            bench.report.target(format!("E-G1 with {name}"), all[2].share, Target::Share(rough));
        }
        let gain = all[3].share / all[2].share;
        bench.report.target(format!("E-G2 with {name}, over E-G1"), gain, Target::Ratio(1.0));
    }
    table.row(["PPMd, order 6, 512 MiB".to_owned(), large_ppmd.cell()]);

    let usual = compress(bench, &path, "--threads 1 --code eg2")?;
    let (decoding, back) = timed(|| output(&mut decompress(bench, &path)))?;
    ensure!(back == text, "the text did not come back");
    let mut command = Command::new(&bench.options.binary);
    let parallel = measure(command.args(["compress", "--code", "eg2", "-f"]).arg(&path))?;
    bench.report.say(format!(
        "The first {} of the text, compressed once by each, on one thread.",
        megabytes(text.len() as u64)
    ));
    bench.report.say(table);
    bench.report.say(format!(
        "`--code eg2` with its defaults gives {}, and decodes in {}. On all cores it compresses in {}, with {} of memory.",
        usual.cell(),
        duration(decoding),
        duration(parallel.seconds),
        megabytes(parallel.peak_bytes)
    ));
    let report = &mut bench.report;
    report.target("Size of E-G2, over `xz -9`", usual.share / xz.share, Target::Ratio(0.92));
    report.target("Speed of E-G2, over `xz -9`", xz.seconds / usual.seconds, Target::Speedup(3.0));
    let over_ppmd = usual.share / large_ppmd.share;
    report.target("Size of E-G2, over PPMd with 512 MiB", over_ppmd, Target::Ratio(1.0));
    Ok(())
}

pub fn archive(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Archive");
    let (folder, binary) = (tempfile::tempdir_in(&bench.options.work)?, &bench.options.binary);
    let (file, restored) = (folder.path().join("archive"), folder.path().join("restored"));
    let database = bench.database_path(Layout::Default)?;
    let archiving = measure(Command::new(binary).arg("archive").arg(&database).arg(&file))?;
    let restoring = measure(Command::new(binary).arg("restore").arg(&file).arg(&restored))?;
    let export = |database| output(Command::new(binary).arg("export").arg(database));
    ensure!(export(&database)? == export(&restored)?, "the documents did not come back");

    let mut table = Table::new(&["Command", "Time", "Peak memory"]);
    for (name, usage) in [("`archive`", archiving), ("`restore`", restoring)] {
        table.row([name.to_owned(), duration(usage.seconds), megabytes(usage.peak_bytes)]);
    }
    let share = size(&file)? / bench.collection.text_bytes()? as f64;
    bench
        .report
        .say(format!("The archive is {} of the text. Both run on all cores.", percent(share)));
    bench.report.say(table);
    bench.report.target("Size of the archive", share, Target::Share(0.24));
    Ok(())
}

pub fn fixed(bench: &mut Bench) -> Result<()> {
    bench.report.say("### Variable-to-fixed codes");
    let bible = bench.options.data_path("compression/bible.txt");
    let Some(bible) = bible.filter(|_| process::version("gzip").is_some()) else {
        bench.report.say("Skipped: it needs `compression/bible.txt` and `gzip`.");
        return Ok(());
    };
    let mut text = fs::read(bible)?;
    text.iter_mut().filter(|byte| **byte == b'\n').for_each(|byte| *byte = b' ');
    text.retain(|byte| byte.is_ascii_alphabetic() || *byte == b' ');
    let folder = tempfile::tempdir_in(&bench.options.work)?;
    let path = folder.path().join("bible");
    fs::write(&path, &text)?;
    pack(Command::new("gzip").args(["-9", "-k"]), &path, "gz")?;

    let heading =
        ["Code", "Bits", "Paper", "Without dictionary", "With", "Decoding, over `gzip -d`"];
    let mut table = Table::new(&heading);
    for (code, bits, published) in PUBLISHED {
        let whole = compress(bench, &path, &format!("--code {code} --bits {bits}"))?.share;
        let dictionary = model_size(File::open(path.with_added_extension("dtz"))?)?;
        let bare = whole - dictionary as f64 / text.len() as f64;
        let mut commands = [decompress(bench, &path), Command::new("gzip")];
        commands[1].arg("-dc").arg(path.with_added_extension("gz"));
        ensure!(output(&mut commands[0])? == text, "the text did not come back");
        let [ours, gzip] = interleave(1, bench.options.runs, |program, _| {
            output(commands[program].stdout(Stdio::null())).map(|_| 0)
        })?;
        let speedup = ours.speedup_over(&gzip).total;
        let ratios = [published, bare, whole].map(|ratio| format!("{ratio:.3}"));
        table
            .row([code.into(), bits.to_string()].into_iter().chain(ratios).chain([times(speedup)]));
        let name = format!("{code} at {bits} bits");
        let most = (published * 1000.0 + 30.0).round() / 1000.0;
        bench.report.target(format!("Size of {name}"), bare, Target::Ratio(most));
        let decoding = format!("Decoding of {name}, over `gzip -d`");
        bench.report.target(decoding, speedup, Target::Speedup(1.0));
    }
    bench.report.say(format!(
        "The Bible as letters and blanks, {}. Decoding is timed as a process on one thread.",
        megabytes(text.len() as u64)
    ));
    bench.report.say(table);
    Ok(())
}
