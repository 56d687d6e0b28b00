//! Pictures of masked band powers.

use data::Power;
use plot::{Format, SpectrumPlot};
use sht::{Grid, Map, Transform};
use spectra::{Estimator, Mask, Simulation, Spectrum, Weight};

#[test]
fn a_patch_is_compared_through_its_windows_and_its_small_error_bars_are_marked() {
    let (grid, model) = (Grid::healpix(64).unwrap(), Spectrum::lcdm());
    let transform = Transform::new(&grid, 191).unwrap();
    let sky: Vec<Map> =
        Simulation::builder(&model, 191, 1).pol(true).build().unwrap().maps(&transform, 0).unwrap();
    let patch = Mask::new(Map::from_fn(&grid, |theta, _| f64::from(theta.cos() > 0.8)).unwrap()).unwrap();
    for weight in [Weight::Cl, Weight::Dl] {
        let estimator = Estimator::builder(128).mask(patch.clone()).bin(20).weight(weight).build().unwrap();
        let power = Power::try_from(&estimator.of_maps(&transform, &sky).unwrap()).unwrap();
        let svg = |power: &Power| {
            String::from_utf8(
                SpectrumPlot::of_power(power).unwrap().model(&model).render(Format::Svg).unwrap(),
            )
            .unwrap()
        };
        let plain = power.as_table(false, false).unwrap().with_windows(None);
        for sign in ["through the windows", "known to be too small", "stroke-dasharray"] {
            assert!(svg(&power).contains(sign) && !svg(&plain).contains(sign), "{sign}");
        }
    }
}
