//! Small valid inputs to start from.

use ensemble::{Configuration, Error, Plan};
use sht::{Angle, Grid, Map, Ring};
use spectra::{Beam, Mask, Remove, Spectrum};

pub fn write(folder: &std::path::Path) -> Result<(), Box<dyn std::error::Error>> {
    let plain = crate::configuration();
    let mut seeds = vec![plain.to_bytes()];
    let rings = Grid::from_rings([0.5, 1.5, 2.5].map(|theta| Ring::new(theta, 5, 0.0)))?;
    for grid in [Grid::healpix(2)?, Grid::ecp_with_poles(7)?, Grid::gauss_legendre(6)?, rings] {
        let mask = Mask::new(Map::from_fn(&grid, |theta, _| f64::from(theta < 2.0))?)?;
        let builder = || Configuration::builder(&grid, &Spectrum::lcdm(), 1);
        let full =
            builder().pol(true).noise(1.0).beam(Beam::gaussian(Angle::from_degrees(5.0))?).mask(mask).bin(2);
        let built = [builder().build(), full.remove(Remove::Dipole).statistic("a").build()];
        seeds.extend(built.iter().flatten().map(Configuration::to_bytes));
    }
    for statistic in [None, Some(ndarray::ArrayD::zeros(vec![2, 2]))] {
        let mut records = Vec::new();
        let keep = |record: ensemble::Record| {
            records.push(record.to_bytes());
            Ok::<_, Error>(())
        };
        Plan::new(&plain, 1)?.run(0..3, |_, _| Ok(statistic.clone()), keep)?;
        seeds.extend([records[0].clone(), records.concat()]);
    }
    for (number, seed) in seeds.iter().enumerate() {
        std::fs::write(folder.join(format!("seed-{number}")), seed)?;
    }
    Ok(())
}
