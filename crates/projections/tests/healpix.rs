//! HEALPix indices against cdshealpix.

use projections::{nested_to_ring, ring_to_nested};

#[test]
fn both_orders_agree_with_cdshealpix_at_every_depth() {
    for depth in 0..=14 {
        let (nside, layer) = (1usize << depth, cdshealpix::nested::get(depth));
        let pixels = 12 * nside * nside;
        let cap = 2 * nside * (nside - 1);
        let edges = [0, cap, pixels - cap, pixels].map(|edge| edge.saturating_sub(50)..pixels.min(edge + 50));
        for ring in (0..pixels).step_by((pixels / 50_000) | 1).chain(edges.into_iter().flatten()) {
            let nested = layer.from_ring(ring as u64) as usize;
            assert_eq!(ring_to_nested(nside, ring), Some(nested), "nside {nside}, RING {ring}");
            assert_eq!(nested_to_ring(nside, nested), Some(ring), "nside {nside}, NESTED {nested}");
        }
    }
}

#[test]
fn what_is_not_a_pixel_has_no_index() {
    for (nside, pixel) in [(0, 0), (3, 0), (4, 192), (1 << 30, 0), (1, usize::MAX)] {
        assert_eq!((ring_to_nested(nside, pixel), nested_to_ring(nside, pixel)), (None, None));
    }
}
