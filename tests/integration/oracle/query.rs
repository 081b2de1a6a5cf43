//! Queries as trees, and their printing in the query language.

use std::fmt::{self, Display, Formatter};

use densetext::{Mode, Query};

/// What one word of a phrase may be.
#[derive(Clone, Debug)]
pub enum Term {
    Word(String),
    Gap,
    Wildcard(String),
    Typo(String, usize),
    /// Any of some wildcards, printed as a regular expression.
    Regex(Vec<String>),
    Range(String, String),
}

#[derive(Clone, Debug, Default)]
pub struct Phrase {
    pub terms: Vec<Term>,
    /// What comes before each term, and after the last.
    pub separators: Vec<String>,
    pub slop: usize,
    pub exact: bool,
    /// Whether it is printed without quotation marks.
    pub bare: bool,
}

impl Phrase {
    pub fn of_terms(terms: Vec<Term>) -> Phrase {
        let mut separators = vec![" ".to_owned(); terms.len() + 1];
        separators[0].clear();
        separators[terms.len()].clear();
        Phrase { terms, separators, ..Phrase::default() }
    }

    pub fn of_words(text: &str) -> Phrase {
        Phrase::of_terms(text.split(' ').map(|word| Term::Word(word.to_owned())).collect())
    }
}

#[derive(Clone, Debug)]
pub struct Clause {
    pub field: Option<String>,
    pub phrase: Phrase,
    pub near: Option<(usize, Phrase)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sign {
    None,
    Plus,
    Minus,
}

#[derive(Clone, Debug)]
pub enum Node {
    Clause(Clause),
    /// Members side by side, with no operator between them.
    List(Vec<(Sign, Node)>),
    And(Vec<Node>),
    Or(Vec<Node>),
    Not(Box<Node>),
}

impl From<Phrase> for Node {
    fn from(phrase: Phrase) -> Node {
        Node::Clause(Clause { field: None, phrase, near: None })
    }
}

impl Node {
    /// Every clause in order, with whether it is under an even number of negations.
    pub fn clauses(&self, positive: bool) -> Vec<(&Clause, bool)> {
        match self {
            Node::Clause(clause) => vec![(clause, positive)],
            Node::List(members) => members
                .iter()
                .flat_map(|(sign, node)| node.clauses(positive ^ (*sign == Sign::Minus)))
                .collect(),
            Node::And(nodes) | Node::Or(nodes) => {
                nodes.iter().flat_map(|node| node.clauses(positive)).collect()
            }
            Node::Not(node) => node.clauses(!positive),
        }
    }

    /// The node as an operand, in parentheses unless it binds at least as tightly as `needed`.
    fn operand(&self, needed: u8) -> String {
        let binding = match self {
            Node::Clause(_) => 4,
            Node::Not(_) => 3,
            Node::And(_) => 2,
            Node::Or(_) => 1,
            Node::List(_) => 0,
        };
        if binding >= needed { self.to_string() } else { format!("({self})") }
    }
}

/// A query with its settings.
#[derive(Clone, Debug)]
pub struct Question {
    pub node: Node,
    pub mode: Mode,
    pub all: bool,
    pub fields: Vec<String>,
}

impl Question {
    pub fn new(node: impl Into<Node>, mode: Mode) -> Question {
        Question { node: node.into(), mode, all: false, fields: Vec::new() }
    }

    pub fn query(&self) -> Query {
        let query = Query::parse(&self.node.to_string());
        let query = query.unwrap_or_else(|error| panic!("{self}: {error}"));
        query.mode(self.mode).all(self.all).in_fields(&self.fields)
    }
}

impl Display for Question {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "`{}` ({:?}, all {}, in {:?})", self.node, self.mode, self.all, self.fields)
    }
}

impl Display for Term {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Term::Word(text) | Term::Wildcard(text) => f.write_str(text),
            Term::Gap => f.write_str("*"),
            Term::Typo(word, edits) => write!(f, "{word}~{edits}"),
            Term::Regex(any) => {
                write!(f, "/{}/", any.join("|").replace('?', ".").replace('*', ".*"))
            }
            Term::Range(low, high) => write!(f, "[{low} TO {high}]"),
        }
    }
}

impl Display for Phrase {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let quote = if self.bare { "" } else { "\"" };
        write!(f, "{}{quote}", if self.exact { "=" } else { "" })?;
        for (index, separator) in self.separators.iter().enumerate() {
            for c in separator.chars() {
                write!(f, "{}{c}", if "\\\"*?~/[".contains(c) { "\\" } else { "" })?;
            }
            self.terms.get(index).map_or(Ok(()), |term| term.fmt(f))?;
        }
        f.write_str(quote)?;
        if self.slop > 0 { write!(f, "~{}", self.slop) } else { Ok(()) }
    }
}

impl Display for Node {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        match self {
            Node::Clause(Clause { field, phrase, near }) => {
                let field = field.as_ref().map_or(String::new(), |name| format!("{name}:"));
                parts.push(format!("{field}{phrase}"));
                parts.extend(near.iter().map(|(gap, other)| format!("NEAR/{gap} {field}{other}")));
            }
            Node::List(members) => parts.extend(members.iter().map(|member| match member {
                (Sign::Plus, node) => format!("+{}", node.operand(4)),
                (Sign::Minus, node) => format!("-{}", node.operand(4)),
                // A leading NOT would join the member before it.
                (Sign::None, node) if node.to_string().starts_with("NOT") => node.operand(4),
                (Sign::None, node) => node.operand(1),
            })),
            Node::And(nodes) => {
                for (index, node) in nodes.iter().enumerate() {
                    // Both `a NOT b` and `a AND NOT b` get their turn.
                    let implied = index == 0 || index == 1 && matches!(node, Node::Not(_));
                    parts.extend((!implied).then(|| "AND".to_owned()));
                    parts.push(node.operand(3));
                }
            }
            Node::Or(nodes) => {
                let operands: Vec<_> = nodes.iter().map(|node| node.operand(2)).collect();
                parts.push(operands.join(" OR "));
            }
            Node::Not(node) => parts.push(format!("NOT {}", node.operand(3))),
        }
        f.write_str(&parts.join(" "))
    }
}
