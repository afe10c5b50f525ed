//! Photoshop's resources and IPTC's records. Only the resources that are known to stay true are passed on.

use super::{Change, Facets};
use crate::Metadata;
use crate::directory::number;
use crate::samples::Order;

const SIGNATURE: &[u8] = b"8BIM";
const IPTC: u16 = 0x0404;

/// One of Photoshop's resources.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Resource {
    id: u16,
    name: Vec<u8>,
    data: Vec<u8>,
}

fn depends_on(id: u16) -> Facets {
    match id {
        // The resolution, the caption, the copyright's flag and address, and the digest of the IPTC data.
        0x03ed | 0x03f0 | 0x040a | 0x040b | 0x0425 => Facets::NOTHING,
        // Guides, paths, and the name of the clipping path.
        0x0408 | 0x07d0..=0x0bb7 => Facets::POSITIONS,
        // The names, colours and numbers of further channels.
        0x03ee | 0x0415 | 0x041d | 0x0435 => Facets::BANDS,
        _ => Facets::FILE,
    }
}

/// Takes the resources, and the IPTC data among them, from a block of them.
pub fn read(mut block: &[u8], metadata: &mut Metadata) {
    while let Some(resource) = next_resource(&mut block) {
        if resource.id == IPTC {
            metadata.iptc = Some(resource.data);
        } else {
            metadata.photoshop.push(resource);
        }
    }
}

fn next_resource(block: &mut &[u8]) -> Option<Resource> {
    let id = number(&block.split_off(..6)?[SIGNATURE.len()..], Order::Big) as u16;
    let name = block.split_off(..(usize::from(*block.first()?) + 1).next_multiple_of(2))?.to_vec();
    let len = number(block.split_off(..4)?, Order::Big) as usize;
    let data = block.split_off(..len)?.to_vec();
    *block = block.get(len % 2..).unwrap_or_default();
    Some(Resource { id, name, data })
}

/// The block of the resources and the IPTC data; empty if there is neither.
pub fn block(metadata: &Metadata) -> Vec<u8> {
    let iptc = metadata.iptc.clone().map(|data| Resource { id: IPTC, name: vec![0; 2], data });
    let spell = |Resource { id, name, data }: &Resource| {
        [SIGNATURE, &id.to_be_bytes(), name, &(data.len() as u32).to_be_bytes(), data, &[0][..data.len() % 2]].concat()
    };
    iptc.iter().chain(&metadata.photoshop).flat_map(spell).collect()
}

pub fn renew(metadata: &mut Metadata, change: &Change) {
    metadata.photoshop.retain(|resource| !change.touches(depends_on(resource.id)));
    metadata.iptc = metadata.iptc.take().map(|iptc| without_previews(&iptc)).filter(|iptc| !iptc.is_empty());
}

/// The data sets of the envelope and the application record, less the rasterised caption and the preview.
fn without_previews(mut iptc: &[u8]) -> Vec<u8> {
    let mut kept = Vec::new();
    while let Some((is_true, set)) = next_set(&mut iptc) {
        kept.extend(if is_true { set } else { &[] });
    }
    kept
}

fn next_set<'a>(iptc: &mut &'a [u8]) -> Option<(bool, &'a [u8])> {
    let &[0x1c, record, set, high, low, ref rest @ ..] = *iptc else { return None };
    // A length with its top bit set counts the bytes of the real one.
    let len = match u16::from_be_bytes([high, low]) {
        short @ ..=0x7fff => short.into(),
        0x8001..=0x8004 => usize::from(low) + number(rest.get(..low.into())?, Order::Big) as usize,
        _ => return None,
    };
    Some((record == 1 || record == 2 && !matches!(set, 125 | 200..=202), iptc.split_off(..5 + len)?))
}
