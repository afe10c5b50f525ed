//! A small tree of XML that can be edited and written back, for XMP, OME and GDAL's metadata.

use std::fmt;

use quick_xml::Reader;
use quick_xml::escape::{escape, unescape};
use quick_xml::events::{BytesStart, Event};

/// The deepest nesting that is read, so that walking a tree cannot overflow the stack.
const DEEPEST: usize = 64;

/// An element, or with no name a whole document. Its texts are held as the file spells them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    children: Vec<Node>,
}

#[derive(Clone, Debug, PartialEq)]
enum Node {
    Element(Element),
    Text(String),
    /// A comment, a declaration or an instruction.
    Markup(String),
}

/// Text with its entities resolved, or as it is if they cannot be.
pub fn plain(text: &str) -> String {
    unescape(text).map_or_else(|_| text.to_owned(), Into::into)
}

impl Element {
    /// The document in a text, if that is well formed.
    pub fn parse(text: &str) -> Option<Self> {
        let text = text.trim_start_matches('\u{feff}').trim_end_matches('\0');
        let (mut reader, mut open) = (Reader::from_str(text), vec![Self::default()]);
        loop {
            let start = reader.buffer_position() as usize;
            let event = reader.read_event().ok()?;
            let spelled = text.get(start..reader.buffer_position() as usize)?;
            let node = match event {
                Event::Eof => return open.pop().filter(|_| open.is_empty()),
                Event::Start(_) if open.len() > DEEPEST => return None,
                Event::Start(tag) => {
                    open.push(Self::from_tag(&tag)?);
                    continue;
                }
                Event::End(_) => Node::Element(open.pop()?),
                Event::Empty(tag) => Node::Element(Self::from_tag(&tag)?),
                Event::Text(_) | Event::GeneralRef(_) => Node::Text(spelled.into()),
                Event::CData(data) => Node::Text(escape(&*data).into()),
                _ => Node::Markup(spelled.into()),
            };
            open.last_mut()?.children.push(node);
        }
    }

    fn from_tag(tag: &BytesStart<'_>) -> Option<Self> {
        let mut element = Self::new(tag.name().0);
        for attribute in tag.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            element.attributes.push((attribute.key.0.into(), attribute.value.replace('"', "&quot;")));
        }
        Some(element)
    }

    /// An empty element.
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// An element that holds this text.
    pub fn of_text(name: &str, text: impl ToString) -> Self {
        Self { children: vec![Node::Text(escape(text.to_string()).into())], ..Self::new(name) }
    }

    /// The element with an attribute, if there is a value for it.
    pub fn with(mut self, name: &str, value: Option<impl ToString>) -> Self {
        value.into_iter().for_each(|value| self.set(name, value));
        self
    }

    /// The name without its prefix.
    pub fn local_name(&self) -> &str {
        self.name.rsplit(':').next().unwrap_or_default()
    }

    /// The value of an attribute.
    pub fn get(&self, name: &str) -> Option<String> {
        self.attributes.iter().find(|attribute| attribute.0 == name).map(|attribute| plain(&attribute.1))
    }

    /// Gives an attribute a value.
    pub fn set(&mut self, name: &str, value: impl ToString) {
        let value = escape(value.to_string()).into();
        match self.attributes.iter_mut().find(|attribute| attribute.0 == name) {
            Some(attribute) => attribute.1 = value,
            None => self.attributes.push((name.into(), value)),
        }
    }

    /// The text directly inside.
    pub fn text(&self) -> String {
        let texts =
            self.children.iter().filter_map(|node| if let Node::Text(text) = node { Some(&**text) } else { None });
        plain(&texts.collect::<String>())
    }

    /// The elements directly inside.
    pub fn elements(&self) -> impl Iterator<Item = &Self> {
        self.children.iter().filter_map(|node| if let Node::Element(element) = node { Some(element) } else { None })
    }

    /// The first element directly inside that has this local name.
    pub fn child(&self, name: &str) -> Option<&Self> {
        self.elements().find(|element| element.local_name() == name)
    }

    /// Appends an element.
    pub fn push(&mut self, element: Self) {
        self.children.push(Node::Element(element));
    }

    /// Keeps the attributes that pass a test of their name and value.
    pub fn retain_attributes(&mut self, keep: impl Fn(&str, &str) -> bool) {
        self.attributes.retain(|(name, value)| keep(name, value));
    }

    /// Lets `keep` change each element at any depth, outer ones first, and removes those for which it is false.
    pub fn edit(&mut self, keep: &mut impl FnMut(&mut Self) -> bool) {
        self.children.retain_mut(|node| {
            let Node::Element(element) = node else { return true };
            let is_kept = keep(element);
            if is_kept {
                element.edit(keep);
            }
            is_kept
        });
    }
}

impl fmt::Display for Element {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let is_document = self.name.is_empty();
        if !is_document {
            write!(f, "<{}", self.name)?;
            self.attributes.iter().try_for_each(|(name, value)| write!(f, " {name}=\"{value}\""))?;
            if self.children.is_empty() {
                return f.write_str("/>");
            }
            f.write_str(">")?;
        }
        self.children.iter().try_for_each(|node| match node {
            Node::Element(element) => element.fmt(f),
            Node::Text(text) | Node::Markup(text) => f.write_str(text),
        })?;
        if is_document { Ok(()) } else { write!(f, "</{}>", self.name) }
    }
}
