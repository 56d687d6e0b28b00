//! plot, and `spectrum --plot`.

use crate::shell::Shell;

fn svg(shell: &Shell, line: &str) -> String {
    shell.ok(&format!("{line} picture.svg --width 200"));
    String::from_utf8(shell.bytes("picture.svg")).unwrap()
}

#[test]
fn each_option_changes_the_picture_of_a_map() {
    let shell = Shell::new();
    shell.ok("simulate --rings 16 --pol --seed 1 -o sky.fits --alm-out alm.fits");
    let flags =
        ["", "--graticule", "--projection ecp", "--range -9,20", "--range 9", "--field Q", "--unit K"];
    let pictures = flags.map(|flag| svg(&shell, &format!("plot sky.fits {flag} -o")));
    assert_eq!(std::collections::HashSet::from(pictures.clone()).len(), flags.len());
    assert!(pictures[0].contains("µK") && !pictures[6].contains("µK"));
    shell.ok("plot alm.fits --width 321 -o sky.png");
    assert_eq!(shell.bytes("sky.png")[16..20], 321u32.to_be_bytes());
}

#[test]
fn a_title_stays_text() {
    let picture = svg(&Shell::new(), "plot lcdm --lmax 30 --title '</svg> & more' -o");
    assert!(picture.contains("&lt;/svg&gt; &amp; more") && picture.matches("</svg>").count() == 1);
}

#[test]
fn a_spectrum_is_drawn_beside_the_model_that_its_input_records() {
    let shell = Shell::new();
    shell.ok("simulate --rings 32 --cl scdm --seed 1 -o sky.fits");
    let recorded = svg(&shell, "spectrum sky.fits -o cl.txt --plot");
    assert!(recorded.contains("cosmic variance"));
    assert!(svg(&shell, "plot cl.txt --model scdm -o") == recorded);
    assert!(svg(&shell, "plot cl.txt --model lcdm -o") != recorded);
    assert!(svg(&shell, "plot cl.txt --log -o") != recorded);
    assert!(!svg(&shell, "plot cl.txt --model none -o").contains("cosmic variance"));
}
