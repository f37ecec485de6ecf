//! Changes a few things in an XML text, and leaves the rest as it is.

use std::ops::Range;

use xmlparser::{ElementEnd, Token, Tokenizer};

/// Some bytes of a text, and what takes their place.
pub type Edit = (Range<usize>, String);

pub struct Element<'a> {
    /// Without its prefix.
    pub name: &'a str,
    bytes: Range<usize>,
    /// The name, value and bytes of each.
    attributes: Vec<(&'a str, &'a str, Range<usize>)>,
}

/// All elements, in the order in which they start, if the text is XML.
pub fn elements(text: &str) -> Option<Vec<Element<'_>>> {
    let (mut elements, mut open) = (Vec::new(), Vec::new());
    for token in Tokenizer::from(text) {
        match token.ok()? {
            Token::ElementStart { local, span, .. } => {
                open.push(elements.len());
                elements.push(Element {
                    name: local.as_str(),
                    bytes: span.range(),
                    attributes: Vec::new(),
                });
            }
            Token::Attribute {
                local, value, span, ..
            } => {
                (elements.last_mut()?.attributes).push((
                    local.as_str(),
                    value.as_str(),
                    span.range(),
                ));
            }
            Token::ElementEnd {
                end: ElementEnd::Close(..) | ElementEnd::Empty,
                span,
            } => {
                elements[open.pop()?].bytes.end = span.end();
            }
            _ => {}
        }
    }
    open.is_empty().then_some(elements)
}

impl Element<'_> {
    pub fn get(&self, name: &str) -> Option<&str> {
        Some(self.attributes.iter().find(|(own, ..)| *own == name)?.1)
    }

    /// Gives an attribute that is there another value, or with `None` removes it.
    pub fn set(&self, name: &str, value: Option<String>) -> Option<Edit> {
        let (.., bytes) = self.attributes.iter().find(|(own, ..)| *own == name)?;
        Some((
            bytes.clone(),
            value.map_or_else(String::new, |value| format!("{name}=\"{value}\"")),
        ))
    }

    /// Leaves an empty element of the same name and prefix, with these `attributes`.
    pub fn replaced(&self, attributes: &str, text: &str) -> Edit {
        let mut words =
            text[self.bytes.clone()].split(|c: char| c.is_whitespace() || "/>".contains(c));
        let start = words.next().unwrap_or_default();
        (self.bytes.clone(), format!("{start} {attributes}/>"))
    }

    pub fn removed(&self) -> Edit {
        (self.bytes.clone(), String::new())
    }
}

/// An edit within another is passed over. The result is ASCII, as TIFF's text must be.
pub fn edited(text: &str, mut edits: Vec<Edit>) -> String {
    edits.sort_by_key(|(bytes, _)| bytes.start);
    let (mut result, mut done) = (String::new(), 0);
    for (bytes, new) in edits
        .into_iter()
        .chain([(text.len()..text.len(), String::new())])
    {
        if bytes.start < done {
            continue;
        }
        for c in text[done..bytes.start].chars() {
            match c {
                '\u{FEFF}' => {}
                _ if c.is_ascii() => result.push(c),
                _ => result += &format!("&#{};", u32::from(c)),
            }
        }
        result += &new;
        done = bytes.end;
    }
    result
}
