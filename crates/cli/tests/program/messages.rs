//! What the user is told when a run is refused.

use crate::samples::{self, noise, slide, spots, spots_csv};
use crate::support::{Folder, npy};

/// Each command with its message. None may touch the existing output.
fn transcript(folder: &Folder, commands: &str) -> String {
    folder.write("out.npy", "kept");
    let entry = |line: &str| {
        let message = folder.refusal(line);
        // Only the first paragraph is ours; and the system's words for an error vary.
        let message = message.split("\n\n").next().unwrap().trim_end();
        let message = message
            .rsplit_once(": ")
            .filter(|_| message.contains("(os error"))
            .map_or(message, |(ours, _)| ours);
        format!("$ hexwarp {}\n{message}\n\n", line.trim())
    };
    let transcript = commands.lines().map(entry).collect();
    assert_eq!(folder.text("out.npy"), "kept");
    transcript
}

#[test]
fn bad_options() {
    let folder = samples::folder();
    folder.save("odd.npy", noise((5, 4)).view());
    let commands = "warp photo.png out.npy
        warp photo.png out.npy --rotate 1 --shift 1,1
        warp photo.png out.npy --rotate nan
        warp photo.png out.npy --shift 1
        warp photo.png out.npy --homography 1,2,3,2,4,6,0,0,1
        warp photo.png out.npy --rotate 1 --order 17
        warp photo.png out.npy --rotate 1 --boundary constant
        warp photo.png out.npy --rotate 1 --method nearest --order 3
        warp photo.png out.npy --rotate 1 --fill nan
        warp photo.png out.npy --rotate 1 --fill 300
        warp photo.png out.npy --map hex.npy
        warp hex.npy out.npy --rotate 1 --range 0,1
        warp hex.npy out.png --rotate 1 --dtype f32
        resize photo.png out.npy --size 2000000x2000000
        resize photo.png out.npy --size 0x5
        resize photo.png out.npy --scale 1e9
        resize photo.png out.npy --scale 1,1,2
        resize photo.png out.npy --scale 2 --quality 80
        resize photo.png out.npy --scale 2 --method nearest --gamma srgb
        resize photo.png out.npy --scale 2 --method nearest --missing bridge
        warp photo.png out.npy --rotate 1 --fill 1,2
        from-hex spots.csv out.npy --scattered --method majority
        from-hex spots.csv out.npy --counts --kernel hex2
        from-hex hex.npy out.npy --prefilter quasi --kernel hex2
        from-hex hex.npy out.npy --origin 100,100
        from-hex hex.npy out.npy --smooth 4 --method nearest
        from-hex scan.ang out.ang --pixel 1e-6
        resize photo.png out.jpg --size 70000x1
        to-hex photo.png out.npy --method interpolate --kernel hex2
        from-hex hex.npy out.npy --pixel 0
        from-hex hex.npy out.npy --pixel 1e-9
        from-hex hex.npy out.npy --kernel box9
        from-hex hex.npy out.npy --order 3
        from-hex hex.npy out.npy --value v
        from-hex odd.npy out.npy --boundary periodic
        from-hex spots.csv out.npy --spacing 2
        from-hex scan.ang out.npy --value phase --method conserve
        from-hex scan.ang out.ang --method interpolate";
    insta::assert_snapshot!(transcript(&folder, commands));
}

#[test]
fn bad_files() {
    let folder = samples::folder();
    folder.write("empty.png", "");
    folder.write("words.png", "not a picture\n");
    folder.write("binary.dat", [7, 200, 3, 0, 0, 9]);
    folder.write("arrays.npz", "PK\x03\x04");
    folder.write("cut.npy", &folder.read("hex.npy")[..200]);
    folder.write("huge.npy", npy("<f8", false, &[1 << 30, 1 << 30], &[0; 8]));
    folder.write("line.npy", npy("|u1", false, &[3], &[0; 3]));
    folder.write("objects.npy", npy("|O", false, &[1, 1], &[0; 8]));
    let commands = "info absent.png
        info empty.png
        info words.png
        info binary.dat
        info arrays.npz
        info cut.npy
        info huge.npy
        info line.npy
        info objects.npy
        resize spots.csv out.npy --scale 2
        resize absent.png out.bmp --scale 2
        resize absent.png nowhere/out.png --scale 2
        resize photo.png out.ang --scale 2
        from-hex spots.csv out.ang
        from-hex scan.ang out.png --value iq,ci";
    insta::assert_snapshot!(transcript(&folder, commands));
}

#[test]
fn bad_tables() {
    let (folder, rows) = (samples::folder(), spots());
    let scattered: String = noise((200, 2))
        .rows()
        .into_iter()
        .map(|row| format!("{:.6},{:.6},1\n", row[0], row[1]))
        .collect();
    folder.write("scattered.csv", "x,y,v\n".to_owned() + &scattered);
    folder.write("straight.csv", "x,y,v\n0,0,1\n1,1,1\n2,2,1\n3,3,1\n");
    folder.write(
        "twice.csv",
        format!("# a comment\n{}{}\n", spots_csv(), rows[5]),
    );
    folder.write("stray.csv", spots_csv() + "11.94,3.69,1\n");
    folder.write("cut.csv", spots_csv() + "2.3,3.");
    folder.write("word.csv", spots_csv().replace(&rows[9], "0,0,high"));
    folder.write("marks.tsv", "x\ty\tv\n0\t0\t1,234\n1\t0\t5\n0\t1\t6\n");
    folder.write("unnamed.csv", spots_csv().replace("x,y", "east,north"));
    folder.write("pairs.csv", "x_mm,y_mm,x_px,y_px\n1,2,3,4\n");
    folder.write("cases.csv", "x,y,Gene,GENE\n1,2,3,4\n");
    folder.write("suffix.csv", slide().1.replace("-1,", ","));
    folder.write("repeats.csv", slide().1 + "ACGT4-1,1,1\n");
    folder.write("matrix.csv", "gene,ACGT1-1,ACGT2-1,ACGT3-1\nActb,1,2,3\n");
    let commands = "info scattered.csv
        info straight.csv
        info twice.csv
        info stray.csv
        info cut.csv
        from-hex unnamed.csv out.npy
        from-hex pairs.csv out.npy
        from-hex word.csv out.npy
        from-hex marks.tsv out.npy
        from-hex cases.csv out.npy --value gene
        from-hex spots.csv out.npy --value flux
        from-hex scan.ang out.npy
        from-hex tissue_positions.csv out.npy --join suffix.csv --value Actb
        from-hex tissue_positions.csv out.npy --join repeats.csv --value Actb
        from-hex tissue_positions.csv out.npy --join matrix.csv --value Actb";
    insta::assert_snapshot!(transcript(&folder, commands));
}
