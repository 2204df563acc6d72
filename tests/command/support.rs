//! Running the command, and reading what it wrote.

use serde_json::Value;
use std::collections::BTreeMap;
use std::fs;
use std::path::Path;
use std::process::Command;

/// Flags that make a run quick.
pub const SMALL: &str = "--size 40x20 --resolution 0.5 --particles 5000 --backend cpu --threads 1";

/// The command with these arguments, separated by spaces, in the folder `cwd`.
pub fn dogm(cwd: &Path, args: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_dogm"));
    command.current_dir(cwd).args(args.split_whitespace());
    command
}

/// A quick demo into `cwd/dogm-out`.
pub fn demo(cwd: &Path, flags: &str) -> Command {
    dogm(cwd, &format!("demo {SMALL} {flags}"))
}

/// The standard output of a command that must succeed.
pub fn succeeds(mut command: Command) -> String {
    let output = command.output().unwrap();
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// Runs a command that must fail, without a panic, and with all of `words` in its message.
pub fn fails(mut command: Command, words: &[&str]) {
    let output = command.output().unwrap();
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(matches!(output.status.code(), Some(1 | 2)), "{command:?}: {}, {message}", output.status);
    assert!(words.iter().all(|word| message.contains(word)), "{command:?}: {words:?} are not all in: {message}");
}

pub fn summary(folder: &Path) -> Value {
    serde_json::from_slice(&fs::read(folder.join("summary.json")).unwrap()).unwrap()
}

/// Every file under `folder` with its content, except for dogm's own records.
pub fn files(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut found = BTreeMap::new();
    for entry in fs::read_dir(folder).unwrap().map(Result::unwrap) {
        let name = entry.file_name().into_string().unwrap();
        if entry.path().is_file() {
            found.insert(name, fs::read(entry.path()).unwrap());
        } else if name != ".dogm" {
            found.extend(files(&entry.path()).into_iter().map(|(inner, bytes)| (format!("{name}/{inner}"), bytes)));
        }
    }
    found
}

pub fn names(folder: &Path) -> Vec<String> {
    files(folder).into_keys().collect()
}

/// The number of files that a run has begun and not put in place.
pub fn unfinished_files(folder: &Path) -> usize {
    let entries = fs::read_dir(folder.join(".dogm")).into_iter().flatten().flatten();
    entries.filter(|entry| entry.path().extension().is_some_and(|extension| extension == "part")).count()
}

/// The RGB pixels of a PNG file.
pub fn png_pixels(path: &Path) -> Vec<u8> {
    let mut reader = png::Decoder::new(std::io::Cursor::new(fs::read(path).unwrap())).read_info().unwrap();
    let mut pixels = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut pixels).unwrap();
    pixels
}

/// Plays a GIF file. Returns each picture's delay in 1/100 s, and the RGB pixels on the screen at the end.
pub fn play_gif(path: &Path) -> (Vec<u16>, Vec<u8>) {
    let mut decoder = gif::Decoder::new(fs::File::open(path).unwrap()).unwrap();
    let (width, palette) = (usize::from(decoder.width()), decoder.global_palette().unwrap().to_vec());
    let (mut delays, mut screen) = (Vec::new(), vec![0; width * usize::from(decoder.height())]);
    while let Some(frame) = decoder.read_next_frame().unwrap() {
        delays.push(frame.delay);
        for (y, row) in (usize::from(frame.top)..).zip(frame.buffer.chunks(frame.width.into())) {
            screen[y * width + usize::from(frame.left)..][..row.len()].copy_from_slice(row);
        }
    }
    (delays, screen.into_iter().flat_map(|index| &palette[3 * usize::from(index)..][..3]).copied().collect())
}
