//! Cuts a text into the longest strings of a dictionary.

use foldhash::HashMap;

/// A node of the trie that is no string of the dictionary.
const INNER: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    id: u32,
    codeword: u32,
    has_children: bool,
}

pub(super) struct Parser {
    /// By the parent's id and a byte. The root's id is 0.
    nodes: HashMap<(u32, u8), Node>,
}

impl Parser {
    /// The codewords are the places in `strings`, which are in order and not empty.
    pub(super) fn new(strings: &[&[u8]]) -> Parser {
        let mut nodes = HashMap::default();
        for (codeword, string) in (0..).zip(strings) {
            let mut parent = 0;
            for (depth, &byte) in (1..).zip(*string) {
                let fresh =
                    Node { id: nodes.len() as u32 + 1, codeword: INNER, has_children: false };
                let node: &mut Node = nodes.entry((parent, byte)).or_insert(fresh);
                match depth == string.len() {
                    true => node.codeword = codeword,
                    false => node.has_children = true,
                }
                parent = node.id;
            }
        }
        Parser { nodes }
    }

    /// The codewords of `text`, each byte of which must be a string of the dictionary.
    pub(super) fn parse(&self, mut text: &[u8]) -> impl Iterator<Item = u32> {
        std::iter::from_fn(move || {
            let (mut parent, mut longest) = (0, None);
            for (len, &byte) in (1..).zip(text) {
                let Some(node) = self.nodes.get(&(parent, byte)) else { break };
                if node.codeword != INNER {
                    longest = Some((node.codeword, len));
                }
                if !node.has_children {
                    break;
                }
                parent = node.id;
            }
            let (codeword, len) = longest?;
            text = &text[len..];
            Some(codeword)
        })
    }
}
