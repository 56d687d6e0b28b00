//! The plate, and the round trips through equal-area layouts.

use super::output::{Output, WIDTH, rounded};
use super::sky;
use crate::{accuracy::errors::Errors, page};
use anyhow::Result;
use plot::{Format, MapPlot, View};
use projections::{Projection, Resampler, Sampling, matching_grid, matching_shape};
use sht::{Grid, GridKind, Map, Transform};

const SAMPLINGS: [(Sampling, &str); 3] =
    [(Sampling::Nearest, "nearest"), (Sampling::Bilinear, "bilinear"), (Sampling::Harmonic, "harmonic")];

fn map(rings: usize) -> Result<[Map; 1]> {
    Ok([Transform::new(&Grid::ecp(rings)?, rings - 1)?.synthesis(&sky(rings - 1, 0)?)?])
}

pub fn plate(rings: usize, output: &mut Output) -> Result<()> {
    let sky = map(rings)?;
    let (images, _) = Resampler::new().project(&sky, Projection::Mollweide, matching_shape(sky[0].grid()))?;
    let limit = 3.5 * Errors::of(sky[0].as_slice().iter().copied()).rms;
    for (file, plot, name) in [
        ("plate-ecp.png", MapPlot::new(&sky).view(View::Ecp), "equidistant cylindrical"),
        ("plate-mollweide.png", MapPlot::from_images(&images), "equal-area (Mollweide)"),
    ] {
        let title = format!("Standard CDM at {}′, {name}", rounded(10_800.0 / rings as f64, 3));
        output.add(file, plot.title(title).unit("µK").range(-limit, limit).width(WIDTH).render(Format::Png)?);
    }
    Ok(())
}

/// ECP to an equal-area layout and back, in units of the map's rms.
pub struct RoundTrips {
    pub grid: Grid,
    pub healpix: (Grid, Errors),
    /// The image's rows, and the errors of nearest, bilinear and harmonic sampling.
    pub images: Vec<(Projection, usize, [Errors; 3])>,
}

pub fn measure(rings: usize, output: &mut Output) -> Result<RoundTrips> {
    let sky = map(rings)?;
    let grid = sky[0].grid().clone();
    let healpix = matching_grid(&grid, GridKind::Healpix)?;
    let (back, _) = Resampler::new().regrid(&Resampler::new().regrid(&sky, &healpix)?.0, &grid)?;
    let errors = Errors::of_maps(&back, &sky);
    let mut lines = vec![format!("{healpix},harmonic,{:.2e},{:.2e}", errors.rms, errors.max)];
    let mut trips = RoundTrips { grid, healpix: (healpix, errors), images: Vec::new() };

    for projection in [Projection::Mollweide, Projection::CylindricalEqualArea] {
        for rows in [rings, 2 * rings, 4 * rings] {
            let [nearest, bilinear, harmonic] = SAMPLINGS.map(|(sampling, name)| -> Result<Errors> {
                let resampler = Resampler::new().sampling(sampling);
                let (images, _) = resampler.project(&sky, projection, (rows, 2 * rows))?;
                let errors = Errors::of_maps(&resampler.unproject(&images, &trips.grid)?.0, &sky);
                lines.push(format!(
                    "{projection} {rows} x {},{name},{:.2e},{:.2e}",
                    2 * rows,
                    errors.rms,
                    errors.max
                ));
                Ok(errors)
            });
            trips.images.push((projection, rows, [nearest?, bilinear?, harmonic?]));
        }
    }
    output.csv("equal-area.csv", "through,sampling,rms_error_over_rms,worst_pixel_over_rms", lines);
    Ok(trips)
}

impl RoundTrips {
    pub fn table(&self) -> String {
        let cell = |errors: Errors| format!("{} ({})", rounded(errors.rms, 2), rounded(errors.max, 2));
        let images = self.images.iter().map(|(projection, rows, errors)| {
            let [nearest, bilinear, harmonic] = errors.map(cell);
            [format!("{projection} {rows} × {}", 2 * rows), nearest, bilinear, harmonic]
        });
        let healpix = [self.healpix.0.to_string(), String::new(), String::new(), cell(self.healpix.1)];
        format!(
            "A standard CDM sky with lmax {} on the {}, there and back. Each entry is the rms error over the sphere\n\
             (and the worst pixel), in units of the map's rms.\n\n{}",
            self.grid.max_lmax(),
            self.grid,
            page::table(
                ["through", SAMPLINGS[0].1, SAMPLINGS[1].1, SAMPLINGS[2].1],
                std::iter::once(healpix).chain(images)
            )
        )
    }
}
