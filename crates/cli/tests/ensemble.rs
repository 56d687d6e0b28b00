//! `fullsky ensemble` and `fullsky merge`, as real processes that are launched, duplicated and killed.

use ensemble::{Folder, Shard};
use formats::ReadOptions;
use std::process::{Command, Output, Stdio};
use std::{fs, path::Path, thread, time::Duration};
use tempfile::tempdir;

/// `line` is the arguments, after any NAME=value. The test's own launcher, if it has one, is hidden.
fn command(folder: &Path, line: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_fullsky"));
    for (name, _) in std::env::vars_os() {
        if ["OMPI_", "PMI", "MV2_", "SLURM_", "PALS_", "ALPS_", "FLUX_"]
            .iter()
            .any(|start| name.to_string_lossy().starts_with(start))
        {
            command.env_remove(name);
        }
    }
    for word in line.split_whitespace() {
        match word.split_once('=') {
            Some((name, value)) => command.env(name, value),
            None => command.arg(word),
        };
    }
    command.current_dir(folder).stdout(Stdio::piped()).stderr(Stdio::piped());
    command
}

/// Standard output and standard error, of a command that must end with `status`.
fn texts(output: Output, status: i32) -> (String, String) {
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{err}");
    (out, err)
}

fn run(folder: &Path, line: &str) -> (String, String) {
    texts(command(folder, line).output().unwrap(), 0)
}

fn refusal(folder: &Path, line: &str, status: i32) -> String {
    texts(command(folder, line).output().unwrap(), status).1
}

fn done(folder: &Path) -> Vec<u64> {
    Folder::open(folder).map_or(Vec::new(), |it| it.inventory(Shard::WHOLE).unwrap().done(u64::MAX).collect())
}

/// Every byte that a merge writes.
fn merged(folder: &Path, name: &str) -> (String, [Vec<u8>; 2]) {
    let table = run(folder, &format!("merge {name} --spectra all.npy --covariance covariance.npy")).0;
    (table, ["all.npy", "covariance.npy"].map(|file| fs::read(folder.join(file)).unwrap()))
}

fn rows(table: &str) -> Vec<Vec<f64>> {
    let numbers = |line: &str| line.split(' ').map(|cell| cell.parse().unwrap()).collect();
    table.lines().filter(|line| !line.starts_with('#')).map(numbers).collect()
}

#[test]
fn a_realization_is_what_simulate_and_spectrum_give() {
    let temporary = tempdir().unwrap();
    let (here, sky) = (temporary.path(), "--rings 24 --seed 5 --pol --fwhm 4deg --noise 20");
    let estimate = "--latitude-cut 15deg --apodize 20deg --bin 4 --remove dipole";
    run(here, &format!("ensemble {sky} {estimate} --count 3 --out-dir skies"));
    // Maps can be had later, and cost no more records.
    run(here, &format!("ensemble {sky} {estimate} --count 3 --out-dir skies --save-maps"));
    assert_eq!(fs::read_dir(here.join("skies")).unwrap().count(), 4 + 3);
    run(here, &format!("simulate {sky} --realization 2 -o sky.fits"));
    assert!(
        fs::read(here.join("sky.fits")).unwrap() == fs::read(here.join("skies/map-000002.fits")).unwrap()
    );

    let alone = rows(&run(here, &format!("spectrum sky.fits --fwhm 4deg {estimate}")).0);
    let table =
        run(here, "merge skies --spectra all.npy --covariance cov.npy --plot mean.svg --expected theory.txt")
            .0;
    assert!(
        table.contains("\n# l TT EE BB TE EB TB sigma_TT sigma_EE sigma_BB sigma_TE sigma_EB sigma_TB\n")
    );
    let [all, covariance] =
        ["all.npy", "cov.npy"].map(|name| formats::read_array(here.join(name)).unwrap().into_contents());
    assert_eq!((all.shape(), covariance.shape()), (&[3, 6, 5][..], &[30, 30][..]));
    for (band, row) in rows(&table).iter().enumerate() {
        for pair in 0..6 {
            let values = [0, 1, 2].map(|k| all[[k, pair, band]]);
            let (mean, sigma) = (row[1 + pair], row[7 + pair]);
            assert_eq!((values[2], row[0]), (alone[band][1 + pair], alone[band][0]));
            assert!((values.iter().sum::<f64>() / 3.0 - mean).abs() < 1e-14 * sigma);
            assert!(
                ((values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0).sqrt() / sigma - 1.0)
                    .abs()
                    < 1e-14
            );
            assert_eq!(covariance[[5 * pair + band; 2]].sqrt(), sigma);
        }
    }
    let theory = formats::read::<f64>(here.join("theory.txt"), &ReadOptions::new()).unwrap();
    assert_eq!((theory.metadata().unit(), theory.metadata().record("seed")), (Some("uK"), Some("5")));
    assert!(fs::read_to_string(here.join("mean.svg")).unwrap().contains("<svg"));
}

#[test]
fn a_run_that_is_killed_again_and_again_keeps_its_work_and_ends_the_same() {
    let temporary = tempdir().unwrap();
    let (here, call) = (temporary.path(), "ensemble --rings 32 --seed 1 --bin 5 --threads 2");
    let mut kept = Vec::new();
    // The count is out of reach, so each kill lands in the start or in the work. Every other one waits for progress.
    for (attempt, micros) in (0..16).map(|k| (k, k * 7919 % 4001)) {
        let mut child = command(here, &format!("{call} --count 1000000 --out-dir killed")).spawn().unwrap();
        while attempt % 2 == 1 && done(&here.join("killed")).len() == kept.len() {
            assert!(child.try_wait().unwrap().is_none(), "{:?}", child.wait_with_output());
            thread::sleep(Duration::from_millis(1));
        }
        thread::sleep(Duration::from_micros(micros));
        child.kill().unwrap();
        assert!(!child.wait().unwrap().success());
        let now = done(&here.join("killed"));
        assert!(kept.iter().all(|k| now.binary_search(k).is_ok()));
        // Skies are started in order, so what is absent below the last was in flight: one for each other thread.
        assert!(now.last().is_none_or(|&last| last < now.len() as u64 + 1), "{now:?}");
        kept = now;
    }
    let count = kept.len() + 10;
    let note = run(here, &format!("{call} --count {count} --out-dir killed")).1;
    assert!(
        note.contains("note: 10 made in") && note.contains(&format!("{} already done", kept.len())),
        "{note}"
    );
    run(here, &format!("{call} --count {count} --out-dir calm"));
    assert!(merged(here, &format!("killed --count {count}")) == merged(here, "calm"));
}

#[test]
fn ranks_without_a_seed_agree_on_one_and_two_copies_of_a_shard_corrupt_nothing() {
    let temporary = tempdir().unwrap();
    let (here, call) = (temporary.path(), "ensemble --rings 32 --pol --bin 10 --count 150");
    let ranks = [0, 0, 1, 1].map(|rank| {
        command(here, &format!("PMI_RANK={rank} PMI_SIZE=2 {call} --out-dir shared")).spawn().unwrap()
    });
    let printed = ranks.map(|child| texts(child.wait_with_output().unwrap(), 0).0);
    assert!(printed[0].starts_with("seed ") && printed[1] == printed[0] && printed[2].is_empty());
    assert_eq!(run(here, &format!("{call} --out-dir shared")).0, printed[0]);
    run(here, &format!("{call} --{} --out-dir alone --threads 1", printed[0]));
    assert!(merged(here, "shared") == merged(here, "alone"));
}

#[test]
fn the_rank_comes_from_the_launcher_that_started_the_process() {
    let batch = "SLURM_JOB_ID=7 SLURM_PROCID=0 SLURM_NTASKS=3";
    let (all, srun) =
        (&[0, 1, 2, 3, 4, 5][..], format!("{batch} SLURM_STEP_ID=0 SLURM_STEP_TASKS_PER_NODE=1(x2)"));
    for (variables, expected) in [
        ("OMPI_COMM_WORLD_RANK=1 OMPI_COMM_WORLD_SIZE=3 OMPI_COMM_WORLD_LOCAL_SIZE=3".into(), &[1, 4][..]),
        ("PMI_RANK=2 PMI_SIZE=3".into(), &[2, 5]),
        ("PMI_RANK=7 PMI_SIZE=8".into(), &[]),
        ("PMI_RANK=2 PMI_SIZE=3 --shard 1/4".into(), &[1, 5]),
        (format!("{srun} SLURM_STEP_NUM_TASKS=2"), &[0, 2, 4]),
        (format!("{srun} SLURM_STEP_NUM_TASKS=2 SLURM_PROCID=1"), &[1, 3, 5]),
        (format!("{srun} OMPI_COMM_WORLD_RANK=3 OMPI_COMM_WORLD_SIZE=4"), &[3]),
        (srun.clone(), &[0, 3]),
        // A batch script, salloc's shell and srun's terminal are each alone.
        (batch.into(), all),
        (format!("{batch} SLURM_STEP_ID=4294967290 SLURM_STEP_NUM_TASKS=3"), all),
        (format!("{srun} SLURM_PTY_PORT=1"), all),
        // Whatever is started from salloc's shell inherits its port, but not its terminal.
        (format!("{srun} SLURM_PTY_PORT=1 SLURM_STEP_NUM_TASKS=2"), &[0, 2, 4]),
        (format!("{srun} SLURM_PTY_PORT=1 SLURM_STEP_NUM_TASKS=2 PMI_RANK=0 PMI_SIZE=2"), &[0, 2, 4]),
        (format!("{srun} SLURM_PTY_PORT=1 PMI_RANK=0 PMI_SIZE=3"), all),
        (format!("{srun} SLURM_PTY_PORT=1 PMI_RANK=0 PMI_SIZE=3 MPI_LOCALNRANKS=3"), &[0, 3]),
        (format!("{srun} SLURM_PROCID=1 PMIX_RANK=1"), &[1, 4]),
        ("PALS_RANKID=0".into(), all),
    ] {
        let here = tempdir().unwrap();
        run(here.path(), &format!("ensemble --rings 4 --seed 1 --count 6 --out-dir . {variables}"));
        assert_eq!(done(here.path()), expected, "{variables}");
    }
    let here = tempdir().unwrap();
    let message =
        refusal(here.path(), "PMI_RANK=3 PMI_SIZE=3 ensemble --rings 4 --count 6 --out-dir skies", 1);
    assert!(message.contains("PMI_RANK and PMI_SIZE make no sense"), "{message}");
    for variables in
        ["PALS_RANKID=1", "PMI_RANK=2", &format!("{batch} PALS_RANKID=1"), &format!("{srun} PMIX_RANK=1")]
    {
        let message =
            refusal(here.path(), &format!("{variables} ensemble --rings 4 --count 6 --out-dir skies"), 1);
        assert!(message.contains("give --shard"), "{message}");
    }
}

#[test]
fn saved_maps_that_are_not_the_ensembles_are_redone() {
    let temporary = tempdir().unwrap();
    let (here, call) =
        (temporary.path(), "ensemble --nside 8 --seed 1 --count 5 --out-dir skies --save-maps");
    run(here, call);
    assert!(run(here, call).1.contains("0 made"));
    let map = |k: usize| here.join(format!("skies/map-{k:06}.fits"));
    let right = [0, 1, 2, 3].map(|k| fs::read(map(k)).unwrap());
    fs::write(map(0), "").unwrap();
    fs::write(map(1), &right[1][..right[1].len() - 2880]).unwrap();
    fs::write(map(2), &right[3]).unwrap();
    run(here, "simulate --nside 8 --seed 2 --realization 3 -o skies/map-000003.fits");
    let said = run(here, call).1;
    assert!(said.contains("are redone: 4, from") && said.contains("4 made"), "{said}");
    assert!([0, 1, 2, 3].map(|k| fs::read(map(k)).unwrap()) == right);
}

#[test]
fn odd_files_in_a_folder_are_reported() {
    let temporary = tempdir().unwrap();
    let (here, call) =
        (temporary.path(), "ensemble --rings 8 --seed 1 --count 3 --out-dir skies --threads 1");
    run(here, call);
    fs::create_dir(here.join("skies/records-x.bin")).unwrap();
    for line in [call, "merge skies"] {
        assert!(refusal(here, line, 1).contains("records-x.bin: it is not a regular file"));
    }
    fs::remove_dir(here.join("skies/records-x.bin")).unwrap();

    let count = |from: &str, to: &str| {
        fs::rename(here.join("skies").join(from), here.join("skies").join(to)).unwrap()
    };
    count("count-3", "count-99999999999999999999");
    assert!(refusal(here, "merge skies", 1).contains("above the limit"));
    count("count-99999999999999999999", "count-1000000000");
    assert!(refusal(here, "merge skies --allow-missing --spectra all.npy", 1).contains("rows of NaN"));

    // With no count to miss it by, the last record is cut in its payload, and then in its header.
    count("count-1000000000", "lost");
    let mut files = fs::read_dir(here.join("skies")).unwrap().map(|entry| entry.unwrap().path());
    let records =
        files.find(|path| path.file_name().unwrap().to_str().unwrap().starts_with("records-")).unwrap();
    let bytes = fs::read(&records).unwrap();
    fs::write(&records, &bytes[..bytes.len() - 9]).unwrap();
    assert!(refusal(here, "merge skies", 1).contains("1 of 3 realizations"));
    fs::write(&records, &bytes[..bytes.len() / 3 * 2 + 9]).unwrap();
    assert!(run(here, "merge skies").1.contains("it is cut short"));
    fs::write(here.join("skies/ensemble-input.txt"), "2 1\n").unwrap();
    assert!(run(here, "merge skies").1.contains("ensemble-input.txt is damaged or another"));
}

#[test]
fn missing_damaged_and_foreign_work_is_named() {
    let temporary = tempdir().unwrap();
    let (here, call) = (temporary.path(), "ensemble --rings 8 --seed 1 --count 6 --out-dir skies");
    run(here, &format!("{call} --shard 0/2"));
    assert!(refusal(here, "merge skies -o mean.txt", 1).contains("3 of 6 realizations are missing: 1, 3, 5"));
    assert!(!here.join("mean.txt").exists());
    let (table, warning) = run(here, "merge skies --allow-missing --spectra some.npy --quiet");
    assert!(warning.contains("missing: 1, 3, 5") && table.contains("missing: 1, 3, 5"));
    let some = formats::read_array(here.join("some.npy")).unwrap().into_contents();
    assert_eq!(
        Vec::from_iter(some.outer_iter().map(|row| row[2].is_nan())),
        [false, true, false, true, false, true]
    );
    assert!(run(here, "merge skies --count 1").1.contains("one sky has no scatter"));

    let files = fs::read_dir(here.join("skies")).unwrap().map(|entry| entry.unwrap().path());
    let records = files
        .into_iter()
        .find(|path| path.file_name().unwrap().to_str().unwrap().starts_with("records-"))
        .unwrap();
    let bytes = fs::read(&records).unwrap();
    fs::write(&records, &bytes[..bytes.len() - 9]).unwrap();
    assert!(refusal(here, "merge skies", 1).contains("is damaged: it is cut short"));
    let resumed = run(here, call).1;
    assert!(resumed.contains("cut short; it is redone") && resumed.contains("4 made"), "{resumed}");
    assert_eq!(run(here, "merge skies").1, "");

    assert!(
        refusal(here, &format!("{call} --cl scdm"), 1)
            .contains("another ensemble: the spectrum's TT at l = 2")
    );
    assert!(refusal(here, "merge nowhere", 1).contains("nowhere"));
    assert!(refusal(here, "merge .", 1).contains("holds no ensemble"));
    for wrong in ["--count 0", "--count 2 --shard 2/2", "--count 2 --pseudo", "--count 2 --keep-beam"] {
        refusal(here, &format!("ensemble --rings 8 --out-dir new {wrong}"), 2);
    }
    assert!(
        refusal(here, "ensemble --rings 64 --latitude-cut 75deg --bin 1 --count 2 --out-dir new", 1)
            .contains("too narrow")
    );
    assert!(!here.join("new").exists());
}
