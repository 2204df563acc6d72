//! The vertices of a PLY file, as text or in either byte order.

use super::content::Content;
use super::pcd::ascii;
use crate::tools::io::bytes::{Bytes, Cut};
use crate::tools::io::limits;
use crate::tools::io::points::{Roles, Scalar};
use crate::tools::io::text::excerpt;
use anyhow::{Context, Result, bail, ensure};

#[derive(Default)]
struct Header {
    format: String,
    vertices: usize,
    names: Vec<String>,
    scalars: Vec<Scalar>,
}

fn scalar(name: &str) -> Result<Scalar> {
    Ok(match name {
        "char" | "int8" => Scalar::Signed(1),
        "uchar" | "uint8" => Scalar::Unsigned(1),
        "short" | "int16" => Scalar::Signed(2),
        "ushort" | "uint16" => Scalar::Unsigned(2),
        "int" | "int32" => Scalar::Signed(4),
        "uint" | "uint32" => Scalar::Unsigned(4),
        "float" | "float32" => Scalar::F32,
        "double" | "float64" => Scalar::F64,
        _ => bail!("a vertex has a property of the type `{}`, but each must be one number", excerpt(name)),
    })
}

impl Header {
    /// Takes the lines up to `end_header`.
    fn read(bytes: &mut Bytes<'_>) -> Result<Self> {
        ensure!(bytes.0.starts_with(b"ply"), "it does not start with `ply`");
        let (mut header, mut elements) = (Self::default(), 0);
        loop {
            let end = bytes.0.iter().position(|&byte| byte == b'\n').ok_or(Cut).context("the PLY header has no end")?;
            limits::check("a header line's length in bytes", end as u64, limits::LINE_BYTES)?;
            let line = String::from_utf8_lossy(bytes.take(end as u64 + 1)?);
            match line.split_whitespace().collect::<Vec<_>>()[..] {
                ["end_header"] => return Ok(header),
                ["format", format, ..] => header.format = excerpt(format),
                ["element", name, count] if elements == 0 => {
                    ensure!(name == "vertex", "its first element is `{}`, but must be `vertex`", excerpt(name));
                    let count =
                        count.parse().with_context(|| format!("`{}` is no number of vertices", excerpt(count)))?;
                    (header.vertices, elements) = (limits::check("the number of points", count, limits::POINTS)?, 1);
                }
                ["element", ..] => elements += 1,
                ["property", kind, .., name] if elements == 1 => {
                    limits::check("the number of fields", header.names.len() as u64 + 1, limits::FIELDS)?;
                    header.scalars.push(scalar(kind)?);
                    header.names.push(excerpt(name));
                }
                _ => {}
            }
        }
    }
}

/// A file with the given stamp.
pub fn parse(bytes: &[u8], stamp: f64, doppler_field: Option<&str>) -> Result<Content> {
    let mut body = Bytes(bytes);
    let Header { format, vertices, names, scalars } = Header::read(&mut body)?;
    let bytes_before = |index: usize| scalars[..index].iter().map(|scalar| scalar.size()).sum::<usize>();
    let roles = Roles::find(&names, doppler_field, |_| false, |index| Ok((index, bytes_before(index))))?;
    let big_endian = match format.as_str() {
        "ascii" => {
            let values = ascii(body.0, vertices, names.len())?;
            return Ok(Content::of(
                &roles,
                &names,
                vertices,
                |point, (index, _)| values[point * names.len() + index],
                stamp,
            ));
        }
        "binary_little_endian" => false,
        "binary_big_endian" => true,
        _ => bail!("its format is `{format}`, but must be ascii, binary_little_endian or binary_big_endian"),
    };
    let stride = bytes_before(names.len());
    let data = body.take(vertices as u64 * stride as u64)?;
    let value =
        |point, (index, offset): (usize, usize)| scalars[index].read(&data[point * stride + offset..], big_endian);
    Ok(Content::of(&roles, &names, vertices, value, stamp))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tools::replay::Data;
    use rand::{Rng, SeedableRng};

    #[test]
    fn each_format_gives_its_points_and_damage_gives_no_panic() {
        let mut rng = rand_pcg::Pcg64::seed_from_u64(9);
        let fields = "element vertex 1\nproperty uchar red\nproperty double y\nproperty float x\nproperty short z\n\
            element face 0\nproperty list uchar int vertex_indices\nend_header\n";
        let little = [&[7][..], &2.5f64.to_le_bytes(), &1.5f32.to_le_bytes(), &(-3i16).to_le_bytes()].concat();
        let big = [&[7][..], &2.5f64.to_be_bytes(), &1.5f32.to_be_bytes(), &(-3i16).to_be_bytes()].concat();
        for (format, body) in
            [("ascii", b"7 2.5 1.5 -3\n".to_vec()), ("binary_little_endian", little), ("binary_big_endian", big)]
        {
            let file = [format!("ply\r\nformat {format} 1.0\ncomment a test\n{fields}").into_bytes(), body].concat();
            assert_eq!(parse(&file, 0.0, None).unwrap().data, Data::Cloud(vec![[1.5, 2.5, -3.0]]));
            assert!((0..file.len() - 3).all(|length| parse(&file[..length], 0.0, None).is_err()));
            for _ in 0..300 {
                let mut damaged = file.clone();
                damaged[rng.random_range(0..file.len())] = rng.random_range(9..127);
                let read = parse(&damaged, 0.0, None).map(|content| content.data);
                assert!(!matches!(read, Ok(Data::Cloud(points)) if points.len() > 1));
            }
        }
    }
}
