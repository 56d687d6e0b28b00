use sht::{Angle, Grid, Map, Workers};
use spectra::WhiteNoise;

fn drawn(noise: &WhiteNoise, grid: &Grid) -> Vec<Vec<f64>> {
    let mut maps: Vec<Map> = vec![Map::zeros(grid).unwrap(); 3];
    noise.add_to(&mut maps, (1, 2), &Workers::new(2).unwrap()).unwrap();
    maps.into_iter().map(Map::into_vec).collect()
}

fn levels(grid: &Grid, level: impl Fn(usize) -> f64) -> Map {
    Map::from_vec(grid, (0..grid.pixels()).map(level).collect()).unwrap()
}

#[test]
fn a_map_of_levels_scales_the_uniform_noise_pixel_by_pixel() {
    let grid = Grid::ecp(8).unwrap();
    let of = |maps| drawn(&WhiteNoise::from_maps(maps).unwrap(), &grid);
    let uniform = drawn(&WhiteNoise::uniform(3.0).unwrap(), &grid);
    assert_eq!(of(vec![levels(&grid, |_| 3.0)]), uniform);

    let own = of([1, 2, 3].map(|field| levels(&grid, |pixel| (field * pixel) as f64)).into());
    for (field, factor) in [1.0, 2.0 / 2f64.sqrt(), 3.0 / 2f64.sqrt()].into_iter().enumerate() {
        let ratios = own[field].iter().zip(&uniform[field]).map(|(own, uniform)| 3.0 * own / uniform);
        assert!(ratios.zip(0..).all(|(ratio, pixel)| (ratio - factor * f64::from(pixel)).abs() < 1e-12));
    }
    let holed = of(vec![levels(&grid, |pixel| if pixel == 5 { -1.6375e30 } else { 3.0 })]);
    assert!(holed[2][5].is_nan() && holed[2][6] == uniform[2][6]);
}

#[test]
fn channels_and_fields_have_independent_noise_of_the_stated_power() {
    let (grid, noise) = (Grid::healpix(32).unwrap(), WhiteNoise::uniform(3.0).unwrap());
    let maps = [0, 1, 2, u32::MAX].map(|channel| drawn(&noise.clone().with_channel(channel), &grid)).concat();
    let (power, pixels) = (noise.power(None).unwrap(), grid.pixels() as f64);
    assert_eq!(power[0], Angle::from_arcmin(3.0).radians().powi(2));
    let sigma = |k: usize| (power[(k % 3).min(1)] * pixels / (4.0 * std::f64::consts::PI)).sqrt();
    for (x, y) in (0..12).flat_map(|x| (0..=x).map(move |y| (x, y))) {
        let product = maps[x].iter().zip(&maps[y]).map(|(a, b)| a * b).sum::<f64>() / pixels;
        assert!((product / sigma(x) / sigma(y) - f64::from(x == y)).abs() < 4.0 / pixels.sqrt(), "{x} × {y}");
    }
}

#[test]
fn levels_that_are_none_are_refused() {
    let grid = Grid::ecp(4).unwrap();
    let cause = |maps| WhiteNoise::from_maps(maps).unwrap_err().to_string();
    assert!(cause(vec![levels(&grid, |pixel| 6.0 - pixel as f64)]).contains("-1e0 at pixel 7"));
    assert!(cause(vec![levels(&grid, |_| f64::INFINITY)]).contains("inf at pixel 0"));
    assert!(cause(vec![levels(&grid, |_| f64::NAN)]).contains("missing"));
    assert!(cause(vec![levels(&grid, |_| 1.0); 2]).contains("but got 2"));
    let mut other: [Map; 1] = [Map::zeros(&Grid::ecp(5).unwrap()).unwrap()];
    let noise = WhiteNoise::from_maps(vec![levels(&grid, |_| 1.0)]).unwrap();
    assert!(noise.add_to(&mut other, (1, 0), &Workers::new(1).unwrap()).is_err());
}
