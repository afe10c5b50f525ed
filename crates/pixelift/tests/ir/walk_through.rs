//! Keeps the listings in `docs/architecture.md` true. Each block of `ir` there names the passes that lead to it from
//! the front end, as a filetest does.

use pixelift::Dialect;

use crate::filetests::{Case, is_updating, read, repository};
use crate::text::front_end;

const FORMULA: &str = "gain=1+y/h; gain*(i+j(1))";
const IMAGE: &str = "; images: u8 640x512x1x1";
const FENCE: &str = "```ir\n";

#[test]
fn the_listings_of_the_walk_through_are_current() {
    let path = repository().join("docs/architecture.md");
    let page = read(&path);
    assert!(page.contains(FORMULA) && page.contains(FENCE));
    let mut pieces = page.split(FENCE);
    let mut current = pieces.next().unwrap().to_owned();
    for piece in pieces {
        let (listing, rest) = piece.split_once("```").unwrap();
        let comment = listing.lines().next().unwrap();
        let case = Case(&format!("{comment}\n{IMAGE}"));
        let listing = case.run_on(front_end(Dialect::Gmic, FORMULA, &case.signature()).unwrap());
        current += &format!("{FENCE}{comment}\n{listing}```{rest}");
    }
    if is_updating() {
        std::fs::write(path, current).unwrap();
    } else {
        assert!(current == page, "run `just filetests`, and see that the text still fits the listings");
    }
}
