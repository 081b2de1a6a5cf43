//! The dialects of markup: what is a tag, what is a word, and what is a field.

use serde_json::json;

use super::making::{read, refused, try_read, warc};
use crate::support::{Scratch, record};

/// Indexes one file, and checks that the database is sound.
#[track_caller]
pub fn indexed(name: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    scratch.write(name, content);
    scratch.run(&[&["index", "db", name], flags].concat()).ok();
    scratch.run(&["verify", "db"]).ok();
    scratch
}

#[track_caller]
pub fn finds(scratch: &Scratch, found: &[&str], absent: &[&str]) {
    found.iter().for_each(|query| assert_ne!(scratch.hits(&[query]), "", "{query}"));
    absent.iter().for_each(|query| assert_eq!(scratch.hits(&[query]), "", "{query}"));
}

#[test]
fn pages_and_trec_records_have_the_words_that_a_reader_sees() {
    let body = "<script async defer nomodule>var x</script><video autoplay muted loop playsinline>\
        <div data-v-1 data-v-2 data-v-3><a title = \"1 > 2\">b</a> caf&eacute <!--> kept <!-- c -->\
        <p><b>O</b>tters CO<sub>2</sub> water<wbr>fall ca\u{ad}\nnoe ri&shy;\r\n ver\
        <p>heron<sup>1</sup><td>otter</td><td>mink</td><ruby>河<rt>か</rt>川</ruby>";
    let trec = record("a.html", body);
    for (name, content) in [("a.html", body), ("a.trec", trec.trim_end())] {
        let scratch = indexed(name, content, &[]);
        finds(
            &scratch,
            &[
                "=\"b café kept\"",
                "=\"Otters CO2 waterfall canoe river\"",
                "heron",
                "\"otter mink\"",
                "河川",
                "ott*s",
            ],
            &["var", "muted", "data", "c", "tters", "noe", "か"],
        );
        assert_eq!(scratch.run(&["get", "db", "a.html"]).text(), content);
        let line = &scratch.run(&["grep", "db", "otters", "--json"]).json()[0];
        let [start, end] = ["start", "end"].map(|key| line[key].as_u64().unwrap() as usize);
        assert_eq!((&line["match"], &content[start..end]), (&json!("Otters"), "O</b>tters"));
        assert_eq!(
            scratch.run(&["export", "db", "--format", "jsonl"]).json()[0]["contents"],
            content
        );
    }
}

#[test]
fn a_web_record_is_html_only_if_it_holds_a_page() {
    let web = |id: &str, page: &str| {
        format!("<DOC><DOCNO>{id}</DOCNO><DOCHDR>\nhttp://example.org\n</DOCHDR>\n{page}</DOC>")
    };
    let content =
        web("a", "<p one two three>otter &foo;<!-- open") + &web("b", "if a<b then stop, as c>d");
    assert_eq!(read("t", content).texts(), ["a=otter &foo;", "b=if a<b then stop, as c>d"]);
}

#[test]
fn no_name_is_special_in_xml() {
    let content = "<xml><!-- <r><id>2</id></r> --><r><id>1</id><title><style face=\"normal\">River otters</style></title>\
        <título>nutria</título><_x>under</_x><q>why</q><a>so</a><code>x1</code><script>play</script>\
        <p>water<lb break=\"no\"/>fall <![CDATA[&lt; </r><r>]]></p></r><![CDATA[<r>]]></xml>";
    for name in ["a.xml", "a"] {
        let scratch = indexed(name, content, &["--record-tag", "r"]);
        let found = [
            "title:\"river otters\"",
            "título:nutria",
            "_x:under",
            "q:why",
            "a:so",
            "code:x1",
            "script:play",
        ];
        finds(&scratch, &found, &["\"why so\"", "normal"]);
        assert_eq!(scratch.run(&["export", "db", "--format", "ids"]).text(), "1\n");
        assert_eq!(
            scratch.run(&["get", "db", "1", "--json"]).json()[0]["p"],
            "waterfall &lt; </r><r>"
        );
        finds(&scratch, &["\"waterfall lt\""], &[]);
    }
    let mixed =
        try_read("a.xml", "<r>a <code>river</code> otter</r>", |input| input.record_tag("r"));
    assert_eq!(mixed.unwrap().json()[0]["text"], "a river otter");
    let nested =
        try_read("a.xml", "<x><r>a <r>b</r></r><r>c</r></x>", |input| input.record_tag("r"));
    assert_eq!(nested.unwrap().texts(), ["a.xml:1=a\nb", "a.xml:2=c"]);
    refused("a.xml", "<doc id='a'>b</doc>\n<!-- <doc id='c'>d</doc>", &["line 2", "never closed"]);
}

#[test]
fn a_declared_entity_is_searched_as_its_text_and_comes_back_as_it_was() {
    let prolog = "<?xml version=\"1.0\"?>\n<!DOCTYPE all SYSTEM \"all.dtd\" [\n<!-- it's > -->\n<!ENTITY th '&#xFE;'>\n\
        <!ENTITY o \"Otter\"> <!ENTITY co \"&o; <b>Corp</b>\"> <!ENTITY file SYSTEM \"secret.txt\"> %more;\n]>\n";
    let own = "<r id=\"1\" by=\"&co;\"><n>&co;</n><text>The &co;'s o&th;er &file; end</text></r>";
    let whole = format!("{prolog}<all>{own}</all>");
    for (flags, id, raw) in
        [(&["--record-tag", "r", "--fields", "text"][..], "1", own), (&[], "a.xml", &whole)]
    {
        let scratch = Scratch::new();
        scratch.write("secret.txt", "mink");
        scratch.write("a.xml", &whole);
        let report = scratch.run(&[&["index", "db", "a.xml"], flags].concat()).ok().stderr;
        assert!(!report.contains("warning"), "{report}");
        scratch.run(&["archive", "db", "db.dta"]).ok();
        for step in
            [&["verify", "db"][..], &["compact", "db"], &["restore", "db.dta", "db", "--force"]]
        {
            scratch.run(step).ok();
            finds(&scratch, &["=\"The Otter Corp's oþer\""], &["co", "mink", "entity"]);
            assert_eq!(scratch.run(&["get", "db", id]).text(), raw);
        }
        assert!(scratch.run(&["search", "db", "corp"]).text().contains("Corp"));
        assert!(scratch.run(&["get", "db", id, "--text"]).text().contains("The Otter Corp's oþer"));
        for filter in ["n=Otter Corp", "by=Otter Corp"].into_iter().filter(|_| id == "1") {
            assert_eq!(scratch.hits(&["end", "--where", filter]), "1");
        }
    }
}

#[test]
fn entities_that_would_fill_the_memory_are_refused() {
    let laughs = String::from_iter(
        (1..12).map(|it| format!("<!ENTITY e{it} \"{}\">", format!("&e{};", it - 1).repeat(10))),
    );
    let file = |text: &str| {
        format!("<!DOCTYPE a [<!ENTITY e0 'ha'><!ENTITY me '&me;'>{laughs}]><a>{text}</a>")
    };
    assert_eq!(read("a.xml", file("&e1;")).texts(), [format!("a.xml={}", "ha".repeat(10))]);
    refused("a.xml", file("&e11;"), &["64 KiB"]);
    refused("a.xml", file("&me;"), &["refers to itself"]);
    refused("a.xml", file(&"&e4; ".repeat(100)), &["1 MiB"]);
}

#[test]
fn a_page_with_a_byte_order_mark_has_its_title() {
    let page =
        "HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n\u{feff}<html><title>Den</title>otter";
    let json = &read("t", warc("response", "a", page)).json()[0];
    assert_eq!([&json["title"], &json["text"]], ["Den", "otter"]);
}

#[test]
fn paths_reach_elements_and_attributes() {
    let story = "<nitf><head><title>Den</title><meta name=\"desk\" content=\"River desk\"/>\
        <docdata><doc-id id-string=\"42\"/></docdata></head><body><title>Holt</title><p>otter</p></body></nitf>";
    for record in [&[][..], &["--record-tag", "nitf"]] {
        for name in
            ["doc-id.id-string", "id-string", "doc-id", "nitf.head.docdata.doc-id.@id-string"]
        {
            assert_eq!(
                indexed("a.xml", story, &[record, &["--id-field", name]].concat()).hits(&["otter"]),
                "42"
            );
        }
        let scratch =
            indexed("a.xml", story, &[record, &["--fields", "body.title,meta.content"]].concat());
        finds(&scratch, &["body.title:holt", "meta.content:\"river desk\""], &["den", "otter"]);
        let hit = &scratch
            .run(&["search", "db", "desk", "--where", "docdata.doc-id.id-string=42", "--json"])
            .json()[0]["hits"][0];
        assert!(hit["snippet"].as_str().unwrap().contains("River desk"));
        assert_eq!(scratch.run(&["get", "db", hit["id"].as_str().unwrap()]).text(), story);
    }
    let reading = try_read("a.xml", story, |input| input.id_field("docid")).unwrap();
    assert!(reading.has_note("--id-field had no effect") && reading.documents[0].id() == "a.xml");
    let dropped = try_read("a.xml", story, |input| {
        input.record_tag("nitf").drop_fields(["head.meta.content"])
    });
    assert_eq!(
        dropped.unwrap().documents[0].raw(),
        story.replace(" content=\"River desk\"", "").as_bytes()
    );
}

#[test]
fn pubmed_and_mediawiki_need_no_flags() {
    let article = |id| {
        format!(
            "<PubmedArticle><MedlineCitation><PMID Version=\"1\">{id}</PMID><Article><Journal><Title>Zoo</Title></Journal>\
         <ArticleTitle>Otters</ArticleTitle><Abstract><AbstractText>They dive.</AbstractText></Abstract></Article>\
         <CommentsCorrectionsList><PMID>9</PMID></CommentsCorrectionsList></MedlineCitation></PubmedArticle>\n"
        )
    };
    let pubmed = format!(
        "<?xml version=\"1.0\"?>\n<PubmedArticleSet>\n{}{}</PubmedArticleSet>",
        article(7),
        article(8)
    );
    assert_eq!(read("t", pubmed).texts(), ["7=Otters\nThey dive.", "8=Otters\nThey dive."]);
    let wiki = read(
        "t",
        "<mediawiki><siteinfo><sitename>Wiki</sitename></siteinfo><page><title>Otter</title><id>3</id>\
        <revision><id>77</id><comment>typo</comment><text xml:space=\"preserve\">A [[mammal]].</text></revision></page></mediawiki>",
    );
    assert_eq!((wiki.texts(), wiki.notes), (vec!["3=Otter\nA [[mammal]].".to_owned()], vec![]));
}

#[test]
fn a_stray_comment_or_instruction_takes_no_record_with_it() {
    for (start, first, last) in [
        ("", "<!-- b", "-->"),
        ("<?xml version=\"1.0\"?>", "<!-- b", ""),
        ("<?xml version=\"1.0\"?>", "<!-- b", "<!-- d -->"),
        ("<?xml version=\"1.0\"?>", "<? b", ""),
    ] {
        let content = format!("{start}<r>a {first}</r>\n<r>otter</r>\n<r>c {last}</r>");
        let texts = try_read("t", &content, |input| input.record_tag("r")).unwrap().texts();
        assert_eq!(texts[..2], [format!("t:1=a {first}"), "t:2=otter".to_owned()], "{content}");
    }
}

#[test]
fn words_that_only_stand_side_by_side_stay_apart() {
    let page = "<p><span>2</span>And <a href=x>otter</a><span>mink</span> <b>OTTER</b><b>Heron</b> Na<sub>2</sub>Cr";
    finds(&indexed("a.html", page, &[]), &["\"2 and otter mink otter heron na2cr\""], &[]);
    let xml = "<?xml version=\"1.0\"?><r>a <b>otter</b><i>mink</i> riv-<lb break=\"no\"/>er</r>";
    finds(&indexed("a.xml", xml, &[]), &["\"otter mink river\""], &[]);
    let xhtml = "<?xml version=\"1.0\"?><html><body><![CDATA[mink > x]]></body></html>";
    finds(&indexed("a.xhtml", xhtml, &[]), &["\"mink x\""], &[]);
}

#[test]
fn a_script_is_no_field_of_a_record_and_endnote_s_style_is_text() {
    let record = "<DOC><DOCNO>1</DOCNO><script defer>var x</script> ok\
        <title><style face=\"normal\">otters</style></title></DOC>";
    finds(&indexed("t", record, &[]), &["title:otters", "ok"], &["var"]);
}
