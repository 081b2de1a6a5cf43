//! Formats with more in them than their text: SMART, CoNLL-U, vertical files and subtitles.

use serde_json::json;

use super::making::{read, refused};
use super::markup::{finds, indexed};

#[test]
fn smart_records_have_a_title_and_a_text() {
    let content = ".I 1\n.T\nRiver\notters\n.A\nAnn\n.A\nBo\n.W\n They dive.\n.X\n1\t5\t1\n.I 2\n.W\n.5 of all\n";
    for content in [content, &content.replace('\n', "\r\n")] {
        let first = json!({"id": "1", "title": "River\notters", "author": "Ann\nBo", "text": "They dive.", "citations": "1\t5\t1"});
        assert_eq!(
            read("CISI.ALL", content).json(),
            [first, json!({"id": "2", "text": ".5 of all"})]
        );
    }
}

#[test]
fn conllu_has_its_tokens_as_the_text() {
    let line = |id: &str, form: &str, note: &str| {
        format!("{id}\t{form}\tlemma\tNOUN\t_\t_\t0\troot\t_\t{note}\n")
    };
    let words = [
        ("1", "Nutrias", "_"),
        ("2-3", "del", "_"),
        ("2", "de", "_"),
        ("3", "el", "_"),
        ("3.1", "ghost", "_"),
        ("4", "río", "SpaceAfter=No"),
        ("5", ".", "_"),
    ];
    let first = format!(
        "# sent_id = s1\n# text = Nutrias del río.\n# genre = news\n{}\n",
        words.map(|it| line(it.0, it.1, it.2)).concat()
    );
    let both =
        format!("{first}# sent_id = s2\n{}{}\n", line("1", "Dos", "_"), line("2", "más", "_"));
    for content in [&both, &both.replace('\n', "\r\n")] {
        assert_eq!(read("t", content).texts(), ["s1=Nutrias del río.", "s2=Dos más"]);
    }
    assert_eq!(
        read("t", format!("# newdoc id = d\n{both}")).texts(),
        ["d=Nutrias del río. Dos más"]
    );
    let scratch = indexed("t", &both, &[]);
    finds(&scratch, &["=\"Nutrias del río.\""], &["lemma", "noun", "de", "ghost", "1"]);
    assert_eq!(
        scratch.run(&["count", "db", "nutrias", "--where", "genre=news", "--json"]).json()[0]["occurrences"],
        1
    );
    assert_eq!(scratch.run(&["get", "db", "s1"]).text(), first);
    refused("a.conllu", "1 Dos dos NUM\n", &["line 1", "tabs"]);
}

#[test]
fn a_vertical_file_has_its_first_column_as_the_text() {
    let words = "The\tthe\tDT\nriver\triver\tNN\notters\totter\tNNS\n";
    assert_eq!(read("t.txt", words).texts(), ["t.txt=The river otters"]);
    let first = format!(
        "<doc id=\"a\" year=\"1987\">\n<s>\n{words}<g/>\n,\t,\t,\n&amp;\t&amp;\tCC\n</s>\n</doc>"
    );
    let content = format!("<corpus>\n{first}\n<doc id=\"b\">\nmink\tmink\tNN\n</doc>\n</corpus>\n");
    assert_eq!(read("t", &content).texts(), ["a=The river otters, &", "b=mink"]);
    let scratch = indexed("t", content, &[]);
    finds(&scratch, &["=\"The river otters,\""], &["otter", "nn", "s"]);
    assert_eq!(scratch.hits(&["river", "--where", "year=1987"]), "a");
    assert_eq!(scratch.run(&["get", "db", "a"]).text(), first);
    assert_eq!(read("t", "d1\triver\tNN\nd2\totter\tNN\n").documents.len(), 2);
}

#[test]
fn subtitles_are_searched_across_their_cues() {
    let srt = "1\n00:00:01,000 --> 00:00:02,000\n{\\an8}A <i>river</i>\n\n2\n00:00:03,000 --> 00:00:04,000\notter in\n1987\n";
    let vtt = "WEBVTT - notes\nKind: captions\n\nNOTE a mink\n\nSTYLE\n::cue { color: red }\n\nintro\n\
        00:01.000 --> 00:02.000 align:start\n<v Ann>A<00:01.500> river\n\n00:03.000 --> 00:04.000\notter in\n1987";
    for content in [srt, vtt, &srt.replace('\n', "\r\n")] {
        let scratch = indexed("t", content, &[]);
        finds(
            &scratch,
            &["=\"A river otter in 1987\""],
            &["00", "1", "2", "an8", "i", "mink", "red", "intro", "ann", "captions"],
        );
        assert_eq!(scratch.run(&["get", "db", "t"]).text(), content);
    }
}

#[test]
fn tables_logs_and_prose_are_not_taken_for_these_formats() {
    let rows =
        "1\tAnn\tSmith\tNY\tx\ty\t31\tboss\totters\tz\n2\tBob\tJones\tLA\tx\ty\t0\tcook\tmink\tz\n";
    for name in ["t.tsv", "t"] {
        assert_eq!(read(name, rows).documents.len(), 2);
    }
    for text in [
        "10:00:01.123 --> 10:00:02.456 GET /otter 200\n",
        "WEBVTT is a format.\nIt has otters.\n",
        "09:00 --> 10:00\nmeeting\n\nLunch\n12:00 --> 13:00\nfood\n",
    ] {
        assert_eq!(read("t", text).texts(), [format!("t={text}")]);
    }
    finds(&indexed("t", "<doc id=\"1\">\nname\tvalue\nfoo\tbar\n</doc>\n", &[]), &["bar"], &[]);
    let users = "Ann\tann\tADMIN\nBob\tbob\tUSER\nCy\tcy\tUSER\n";
    assert!(read("t", users).has_note("--format tsv"));
    finds(&indexed("t", users, &["--no-header"]), &["admin"], &[]);
    assert_eq!(read("t", "The\tDT\nriver\tNN\n.\tSENT\n").texts(), ["t=The river ."]);
}

#[test]
fn carriage_returns_alone_are_named_as_the_cause() {
    for content in [".I 1\r.W\rotter\r.I 2\r.W\rmink\r", "<s>\rotter\totter\tNN\r</s>\r"] {
        refused("t", content, &["carriage return"]);
    }
}

#[test]
fn a_break_or_a_speaker_ends_a_word_in_subtitles() {
    let srt =
        "1\n00:00:01,000 --> 00:00:02,000\nriver<br>otter <v A>hi</v><v B>yo</v> <inaudible>\n";
    for content in [srt, &srt.replace('\n', "\r")] {
        finds(&indexed("t", content, &[]), &["\"river otter hi yo inaudible\""], &["00"]);
    }
}

#[test]
fn a_file_that_grows_is_read_as_it_was_at_first() {
    for (name, start, more, ids) in [
        ("y.csv", "country,2019,2020\nPeru,1,2\n", "Chad,1800,1900\n", "y.csv:1\ny.csv:2\n"),
        (
            "a.txt",
            "Rome\trome\tIT\nOslo\toslo\tNO\n",
            &"New York\tnew york\tUS\n".repeat(3),
            "a.txt\n",
        ),
    ] {
        let scratch = indexed(name, start, &[]);
        for content in [format!("{start}{more}"), format!("{start}{more}\n")] {
            scratch.write(name, content);
            scratch.run(&["sync", "db"]).ok();
            assert_eq!(scratch.run(&["export", "db", "--format", "ids"]).text(), ids);
        }
        scratch.write(name, "id,text\nx,otter\n");
        scratch.run(&["sync", "db"]).ok();
        assert_eq!(scratch.hits(&["otter"]), "x");
    }
}
