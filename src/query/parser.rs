//! Builds the tree of a query.
//!
//! ```text
//! group   = or*
//! or      = and ("OR" and)*
//! and     = unary ("AND" unary | "NOT" unary)*
//! unary   = ("NOT" | "+" | "-") unary | near
//! near    = primary ("NEAR/n" primary)?
//! primary = (("=" | field ":") primary | "(" group ")" | phrase) ("^" weight)?
//! ```

use super::lexer::{Lexer, Token};
use super::tree::{Clause, Node, Occur, Phrase};
use crate::error::{Error, Result};
use crate::text::Rules;

/// The deepest nesting of groups and prefixes.
const MAX_DEPTH: usize = 64;

type Member = (Occur, Node);

pub(super) fn parse(
    query: &str,
    is_field: &dyn Fn(&str) -> bool,
    rules: Rules,
    has_weights: bool,
) -> Result<Node> {
    let mut parser = Parser {
        query,
        lexer: Lexer::new(query, is_field, rules, has_weights),
        token: Token::End,
        at: 0,
        depth: 0,
    };
    parser.advance()?;
    if parser.token == Token::End {
        return Err(Error::syntax(query, 0, "the query is empty"));
    }
    let tree = parser.group()?;
    if !tree.has_positive(true) {
        return Err(Error::syntax(query, 0, "the query only excludes: add something to look for"));
    }
    Ok(tree)
}

struct Parser<'a> {
    query: &'a str,
    lexer: Lexer<'a>,
    token: Token,
    at: usize,
    depth: usize,
}

/// A member as a node that stands alone.
fn alone(member: Member) -> Node {
    match member {
        (Occur::Excluded, _) => Node::Group(vec![member]),
        (_, node) => node,
    }
}

impl Parser<'_> {
    /// Moves to the next token, and returns the one that it leaves.
    fn advance(&mut self) -> Result<Token> {
        let (token, at) = self.lexer.next()?;
        self.at = at;
        Ok(std::mem::replace(&mut self.token, token))
    }

    fn error(&self, at: usize, message: &str) -> Error {
        Error::syntax(self.query, at, message)
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        if self.depth == MAX_DEPTH {
            return Err(
                self.error(self.at, &format!("the query is nested more than {MAX_DEPTH} deep"))
            );
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn group(&mut self) -> Result<Node> {
        let mut members = Vec::new();
        while !matches!(self.token, Token::End | Token::Close) {
            let member = self.or()?;
            if members.is_empty() && matches!(self.token, Token::End | Token::Close) {
                return Ok(alone(member));
            }
            members.push(member);
        }
        Ok(Node::Group(members))
    }

    fn or(&mut self) -> Result<Member> {
        let first = self.and()?;
        if self.token != Token::Or {
            return Ok(first);
        }
        let mut members = vec![(Occur::Optional, alone(first))];
        while self.token == Token::Or {
            self.advance()?;
            members.push((Occur::Optional, alone(self.and()?)));
        }
        Ok((Occur::Bare, Node::Group(members)))
    }

    fn and(&mut self) -> Result<Member> {
        let first = self.unary()?;
        if !matches!(self.token, Token::And | Token::Not) {
            return Ok(first);
        }
        let mut members = vec![first];
        while matches!(self.token, Token::And | Token::Not) {
            if self.token == Token::And {
                self.advance()?;
            }
            members.push(self.unary()?);
        }
        let occur = if members[0].0 == Occur::Required { Occur::Required } else { Occur::Bare };
        let included = members.iter_mut().filter(|member| member.0 != Occur::Excluded);
        included.for_each(|member| member.0 = Occur::Required);
        // `-a NOT b` only takes documents away from its neighbours, as `-a -b` does.
        if members.iter().all(|member| member.0 == Occur::Excluded) {
            members.iter_mut().for_each(|member| member.0 = Occur::Optional);
            return Ok((Occur::Excluded, Node::Group(members)));
        }
        Ok((occur, Node::Group(members)))
    }

    fn unary(&mut self) -> Result<Member> {
        let occur = match self.token {
            Token::Not | Token::Minus => Occur::Excluded,
            Token::Plus => Occur::Required,
            _ => return Ok((Occur::Bare, self.near()?)),
        };
        self.advance()?;
        Ok((occur, alone(self.nested(Self::unary)?)))
    }

    fn near(&mut self) -> Result<Node> {
        let (left, at) = (self.primary()?, self.at);
        let Token::Near(distance) = self.token else {
            return Ok(left);
        };
        self.advance()?;
        let (
            Node::Clause(left @ Clause { near: None, .. }),
            Node::Clause(right @ Clause { near: None, .. }),
        ) = (left, self.primary()?)
        else {
            return Err(self.error(at, "NEAR takes a word or a phrase on each side"));
        };
        if matches!(self.token, Token::Near(_)) {
            return Err(
                self.error(self.at, "NEAR joins only two: write (a NEAR/5 b) AND (b NEAR/5 c)")
            );
        }
        if left.phrase.words.is_empty() || right.phrase.words.is_empty() {
            return Err(self.error(at, "NEAR needs a word on each side"));
        }
        if let (Some(left), Some(right)) = (&left.field, &right.field)
            && !left.eq_ignore_ascii_case(right)
        {
            return Err(self.error(at, "both sides of NEAR must be in one field"));
        }
        let (near, field) = (Some((Box::new(right.phrase), distance)), left.field.or(right.field));
        Ok(Node::Clause(Clause {
            phrase: left.phrase,
            near,
            field,
            weight: left.weight * right.weight,
        }))
    }

    fn primary(&mut self) -> Result<Node> {
        let mut node = self.unweighted()?;
        if let Token::Weight(weight) = self.token {
            self.advance()?;
            node.for_each_clause(&mut |clause| clause.weight *= weight);
        }
        Ok(node)
    }

    fn unweighted(&mut self) -> Result<Node> {
        let at = self.at;
        match self.advance()? {
            Token::Phrase(phrase) => Ok(phrase.into()),
            Token::Exact => self.prefixed(|clause| {
                clause.phrase.exact = true;
                clause.near.iter_mut().for_each(|near| near.0.exact = true);
            }),
            Token::Field(name) => self.prefixed(|clause| {
                clause.field.get_or_insert_with(|| name.clone());
            }),
            Token::Open => {
                if self.token == Token::Close {
                    return self.advance().map(|_| Phrase::literal("()", Rules::LATEST).into());
                }
                let group = self.nested(Self::group)?;
                match self.advance()? {
                    Token::Close => Ok(group),
                    _ => Err(self.error(at, "this parenthesis is never closed")),
                }
            }
            Token::End => Err(self.error(at, "the query ends where a word or phrase is expected")),
            _ => Err(self
                .error(at, "expected a word or phrase here; to search for an operator, quote it")),
        }
    }

    fn prefixed(&mut self, mut apply: impl FnMut(&mut Clause)) -> Result<Node> {
        let mut node = self.nested(Self::primary)?;
        node.for_each_clause(&mut apply);
        Ok(node)
    }
}
