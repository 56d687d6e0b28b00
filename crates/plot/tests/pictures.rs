//! What a reader of the files sees, through independent decoders.

use plot::{Format, MapPlot, SpectrumPlot, View};
use sht::{Grid, Map};
use spectra::{Band, BandPowers, Pair, Spectrum};
use std::f64::consts::PI;

struct Picture {
    width: usize,
    pixels: Vec<[u8; 3]>,
}

fn decode(bytes: Vec<u8>) -> Picture {
    let mut decoder = png::Decoder::new(std::io::Cursor::new(bytes));
    decoder.set_transformations(png::Transformations::EXPAND);
    let mut reader = decoder.read_info().unwrap();
    let mut data = vec![0; reader.output_buffer_size().unwrap()];
    let frame = reader.next_frame(&mut data).unwrap();
    Picture { width: frame.width as usize, pixels: data.as_chunks().0.to_vec() }
}

impl Picture {
    /// The colour at (x, y) in [−1, 1]² of the one Mollweide panel of an untitled picture.
    fn at(&self, x: f64, y: f64) -> [u8; 3] {
        let unit = self.width as f64 / 800.0;
        self.pixels
            [(unit * (204.0 - 191.0 * y)) as usize * self.width + (unit * (400.0 + 382.0 * x)) as usize]
    }
}

fn draw(grid: &Grid, sky: impl FnMut(f64, f64) -> f64, range: Option<(f64, f64)>) -> Picture {
    let sky = [Map::from_fn(grid, sky).unwrap()];
    let plot = MapPlot::new(&sky).width(400);
    decode(
        range.into_iter().fold(plot, |plot, (low, high)| plot.range(low, high)).render(Format::Png).unwrap(),
    )
}

fn is_red([r, _, b]: [u8; 3]) -> bool {
    r > b.saturating_add(40)
}

fn is_blue([r, g, b]: [u8; 3]) -> bool {
    is_red([b, g, r])
}

fn is_pale(colour: [u8; 3]) -> bool {
    colour.iter().all(|channel| (230..250).contains(channel))
}

fn texts(svg: Vec<u8>) -> Vec<String> {
    let svg = String::from_utf8(svg).unwrap();
    let document = roxmltree::Document::parse(&svg).unwrap();
    let text =
        |node: roxmltree::Node| node.descendants().filter(|n| n.is_text()).filter_map(|n| n.text()).collect();
    document.descendants().filter(|node| node.has_tag_name("text")).map(text).collect()
}

#[test]
fn north_is_up_and_longitude_grows_leftward() {
    for grid in [Grid::ecp(40).unwrap(), Grid::healpix(8).unwrap()] {
        let east = draw(&grid, |theta, phi| theta.sin() * phi.sin(), None);
        assert!(is_red(east.at(-0.5, 0.0)) && is_blue(east.at(0.5, 0.0)));
        let north = draw(&grid, |theta, _| theta.cos(), None);
        assert!(is_red(north.at(0.0, 0.9)) && is_blue(north.at(0.0, -0.9)));
        assert_eq!(north.at(0.9, 0.9), [255; 3]);
    }
}

#[test]
fn zero_is_white_however_lopsided_the_values_or_the_range() {
    let sky = |theta: f64, _| [9.0, 0.0, -1.0][(theta * 3.0 / PI) as usize];
    for range in [None, Some((-1.0, 3.0))] {
        assert!(is_pale(draw(&Grid::ecp(30).unwrap(), sky, range).at(0.3, 0.0)));
    }
}

#[test]
fn missing_pixels_are_grey_and_leave_the_scale_alone() {
    for mark in [f64::NAN, f64::INFINITY, -1.6375e30] {
        let sky = |theta: f64, _| if theta.cos().abs() < 0.3 { mark } else { theta.cos() };
        let picture = draw(&Grid::healpix(64).unwrap(), sky, None);
        assert_eq!(picture.at(0.2, 0.0), [150; 3]);
        assert!(is_red(picture.at(0.0, 0.9)) && is_blue(picture.at(0.0, -0.9)));
    }
}

#[test]
fn stripes_finer_than_the_picture_average_away() {
    let grid = Grid::ecp(1500).unwrap();
    let picture = draw(&grid, |theta, phi| (1500.0 * phi).cos() + (1500.0 * theta).sin(), Some((-2.0, 2.0)));
    assert!((-60..60).all(|i| is_pale(picture.at(f64::from(i) / 100.0, f64::from(i) / 130.0))));
}

#[test]
fn the_picture_does_not_depend_on_threads() {
    let sky = vec![Map::from_fn(&Grid::ecp(200).unwrap(), |t, p| (40.0 * t * p).sin() as f32).unwrap(); 3];
    let [one, three] = [1, 3].map(|n| MapPlot::new(&sky).width(300).threads(n).render(Format::Png).unwrap());
    assert_eq!(one, three);
}

#[test]
fn markup_and_line_breaks_in_words_stay_text() {
    let words = "</text><a b=\"c\"> &amp; $x_1$ ]]>\n\0\u{ffff}end";
    let shown = "</text><a b=\"c\"> &amp; $x_1$ ]]>   end";
    let model = Spectrum::lcdm().resized(30).unwrap();
    let spectrum = SpectrumPlot::new(&model).model(&model).title(words).label(words).unit("<K>");
    let found = texts(spectrum.render(Format::Svg).unwrap());
    assert_eq!(found.iter().filter(|text| *text == shown).count(), 2);
    assert!(found.contains(&"TT   ℓ(ℓ+1)Cℓ/2π  [(<K>)²]".to_owned()), "{found:?}");

    let sky: [Map; 1] = [Map::zeros(&Grid::ecp(2).unwrap()).unwrap()];
    let map = MapPlot::new(&sky).title(words).unit(words).labels([words]).width(200);
    assert_eq!(texts(map.render(Format::Svg).unwrap()).iter().filter(|text| *text == shown).count(), 3);
}

#[test]
fn degenerate_maps_make_whole_pictures() {
    let lone = Grid::from_rings([sht::Ring::new(0.0, 1, 1e9)]);
    for grid in [Grid::ecp(1), Grid::ecp_with_poles(2), Grid::healpix(1), lone].map(Result::unwrap) {
        for value in [0.0, -2.7, 5e-324, f64::MAX, f64::NAN] {
            let fields = [|v, _| v, |v: f64, phi: f64| v * phi.cos(), |v: f64, _| -v];
            let sky = fields.map(|field| Map::from_fn(&grid, |_, phi| field(value, phi)).unwrap());
            for view in [View::Mollweide, View::Ecp] {
                let plot = MapPlot::new(&sky).view(view).graticule(true).width(201);
                assert_eq!(decode(plot.render(Format::Png).unwrap()).width, 201);
                let found = texts(plot.render(Format::Svg).unwrap());
                assert!(found.len() > 9 && !found.concat().contains("NaN"), "{grid} of {value}: {found:?}");
            }
        }
    }
}

#[test]
fn degenerate_spectra_make_whole_pictures() {
    for (lmax, value) in [0, 1, 2, 20].into_iter().flat_map(|l| [0.0, -1.0, 1e-310, f64::MAX].map(|v| (l, v)))
    {
        let spectrum = Spectrum::new([(Pair::TT, vec![value; lmax + 1])]).unwrap();
        let powers =
            BandPowers::from_spectrum(&spectrum.resized(0).unwrap(), &[Band::new(0, 0).unwrap()]).unwrap();
        for plot in [SpectrumPlot::new(&spectrum), SpectrumPlot::from_band_powers(&powers)] {
            for logarithmic in [false, true] {
                let plot = plot.clone().model(&spectrum).logarithmic(logarithmic).width(200);
                assert_eq!(decode(plot.render(Format::Png).unwrap()).width, 200);
                let svg = plot.render(Format::Svg).unwrap();
                assert!(!["NaN", "inf"].iter().any(|word| String::from_utf8_lossy(&svg).contains(word)));
                assert!(texts(svg).len() >= 5, "lmax {lmax} of {value}");
            }
        }
    }
}

#[test]
fn wrong_options_are_named() {
    let sky: Vec<Map> = vec![Map::zeros(&Grid::ecp(2).unwrap()).unwrap(); 4];
    for (plot, words) in [
        (MapPlot::new(&sky), "1 to 3 fields, not 4"),
        (MapPlot::new(&sky[..0]), "not 0"),
        (MapPlot::new(&sky[..1]).width(usize::MAX), "from 200 to 8192"),
        (MapPlot::new(&sky[..1]).range(1.0, 1.0), "must be finite and rise"),
        (MapPlot::new(&sky[..1]).range(f64::NAN, 1.0), "must be finite and rise"),
        (MapPlot::new(&sky[..2]).labels(["a"]), "1 labels for 2 fields"),
    ] {
        let message = plot.render(Format::Png).unwrap_err().to_string();
        assert!(message.contains(words), "{message}");
    }
}
