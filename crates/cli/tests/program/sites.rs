//! `to-hex --sites`.

use ndarray::Array2;

use crate::samples::{self, field};
use crate::support::{Folder, notes};

fn rows(folder: &Folder) -> Vec<Vec<String>> {
    let cells = |line: &str| line.split(',').map(String::from).collect();
    folder.text("o.csv").lines().map(cells).collect()
}

#[test]
fn every_method_gives_a_ramp_at_the_sites() {
    let folder = samples::folder();
    let ramp = Array2::from_shape_fn((120, 120), |(y, x)| {
        field([x, y].map(|at| at as f64 / 4.0 - 10.0))
    });
    folder.save("ramp.npy", ramp.view());
    let pixels_in_a_cell = 16.0 * 0.75f64.sqrt();
    for (method, gain, tolerance) in [
        ("interpolate", 1.0, 1e-4),
        ("least-squares", 1.0, 0.01),
        ("nearest", 1.0, 0.4),
        ("conserve", pixels_in_a_cell, 0.02),
    ] {
        folder.run(&format!("to-hex ramp.npy o.csv --sites spots.csv --pixel 0.25 --origin -10,-10 --method {method}"));
        let rows = rows(&folder);
        assert_eq!(rows[0], ["x", "y", "signal", "value"]);
        assert_eq!(rows.len(), 1 + samples::sites().len());
        for row in &rows[1..] {
            let [x, y, _, value] = [0, 1, 2, 3].map(|i| row[i].parse::<f64>().unwrap());
            assert!(
                (value / gain - field([x, y])).abs() < tolerance,
                "{method}: {row:?}"
            );
        }
    }
}

#[test]
fn text_stays_text_and_a_site_outside_is_empty() {
    let folder = Folder::new();
    folder.save("t.npy", Array2::from_elem((4, 4), 7.0).view());
    folder.save("v.npy", Array2::from_elem((4, 4), 2.0).view());
    folder.write(
        "t.csv",
        "=name;x;y;value\n=1+2;0,5;1;-1\n\"#a \"\"b\"\"\";1;2;NA\n@c,d;-9;1;007\n",
    );
    let facts = folder.json("to-hex t.npy o.csv --sites t.csv --method nearest --variance v.npy");
    assert_eq!(
        folder.text("o.csv"),
        "'=name,x,y,value,image_value,image_value_variance\n'=1+2,0.5,1,-1,7.0,2.0\n\
         \"#a \"\"b\"\"\",1,2,,7.0,2.0\n\"'@c,d\",-9,1,007,,\n"
    );
    assert!(notes(&facts, "left empty"));
    folder.write("t.csv", "x,y\n0,0\n1,1\n2,2\n");
    assert!(
        folder
            .refusal("to-hex t.npy o.csv --sites t.csv")
            .contains("use interpolate")
    );
}

#[test]
fn a_slide_gives_the_stain_under_each_spot() {
    let folder = samples::folder();
    let name = "outs/spatial/tissue_lowres_image.png";
    folder.run(&format!(
        "to-hex {name} o.csv --sites outs --method nearest"
    ));
    let (rows, image) = (
        rows(&folder),
        image::open(folder.path(name)).unwrap().into_rgb8(),
    );
    assert_eq!(rows[0][6..], ["red", "green", "blue"]);
    let spot = rows.iter().find(|row| row[0] == "S1200_1740-1").unwrap();
    assert_eq!(
        spot[6..],
        image[(120, 174)].0.map(|value| format!("{value}.0"))
    );
}
