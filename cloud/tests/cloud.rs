//! Clouds against comparing all pairs, and against surfaces whose shape is known.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng as Random;
use silcdb_cloud::{
    CacheSize, Cloud, Error, Import, ImportOptions, Kernel, Method, Operation, Options, Property, Scalar, Shards,
    Wanted,
};
use tempfile::TempDir;

type Position = [f64; 3];
type Lists = Vec<Vec<(u32, f64)>>;

fn length(vector: Position) -> f64 {
    vector.iter().map(|part| part * part).sum::<f64>().sqrt()
}

fn sphere(random: &mut Random, count: usize) -> Vec<Position> {
    let inside = std::iter::repeat_with(|| [(); 3].map(|()| random.random_range(-1.0..1.0)))
        .filter(|&point| length(point) < 1.0);
    inside.take(count).map(|point| point.map(|part| part / length(point))).collect()
}

/// A surface, a grid full of ties, a line, a pile, a cluster within a few bits, and far outliers.
fn awkward(seed: u64, offset: Position) -> Vec<Position> {
    let random = &mut Random::seed_from_u64(seed);
    let mut points = sphere(random, 300);
    points.extend((0..144).map(|n| [f64::from(n % 12), f64::from(n / 12), 0.0]));
    points.extend((0..40).map(|_| [random.random_range(-5.0..5.0), -0.0, 0.0]));
    points.extend([[-3.0; 3]; 90]);
    points.extend((0..50).map(|_| [(); 3].map(|()| 2.0 + f64::from(random.random_range(0..4)) * 1e-9)));
    points.extend([[9e8, 9e8, 0.0], [-1e140, 0.0, 1e-300]]);
    rand::seq::SliceRandom::shuffle(&mut points[..], random);
    points.into_iter().map(|point| std::array::from_fn(|axis| point[axis] + offset[axis])).collect()
}

/// Each point has its number as a property.
fn store(points: &[Position], change: impl FnOnce(&mut ImportOptions)) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    let mut options = ImportOptions::default();
    options.page_size = 1024;
    change(&mut options);
    let mut import =
        Import::new(&folder.path().join("db"), vec![Property { name: "number".into(), scalar: None }], options)
            .unwrap();
    points.iter().zip(0..).for_each(|(&point, number)| import.push(point, &[f64::from(number)]).unwrap());
    import.finish().unwrap();
    folder
}

fn open(folder: &TempDir, change: impl FnOnce(&mut Options)) -> Cloud {
    let mut options = Options::default();
    options.cache = CacheSize::Bytes(64 << 10);
    change(&mut options);
    Cloud::open(&folder.path().join("db"), &options).unwrap()
}

fn all_pairs(points: &[Position]) -> Lists {
    let of = |(own, from): (usize, &Position)| {
        let squared = |to: &Position| (0..3).map(|axis| (from[axis] - to[axis]).powi(2)).sum::<f64>();
        let mut others: Vec<_> =
            (0..).zip(points.iter().map(squared)).filter(|&(other, _)| other as usize != own).collect();
        others.sort_by(|a, b| a.1.total_cmp(&b.1));
        others.into_iter().map(|(other, squared)| (other, squared.sqrt())).collect()
    };
    points.iter().enumerate().map(of).collect()
}

fn wanted_of(all: &Lists, wanted: Wanted) -> Lists {
    let count = |list: &[(u32, f64)]| match wanted {
        Wanted::Nearest(k) => k.min(list.len()),
        Wanted::Within(max) => list.partition_point(|&(_, distance)| distance <= max),
        _ => unreachable!(),
    };
    all.iter().map(|list| list[..count(list)].to_vec()).collect()
}

fn search(cloud: &Cloud, wanted: Wanted) -> Lists {
    let mut lists = vec![Vec::new(); cloud.info().points as usize];
    let outcome = cloud.neighbours(wanted, |found| {
        lists[found.point as usize].extend(found.neighbours.iter().copied().zip(found.distances()));
        Ok::<_, Error>(())
    });
    outcome.unwrap();
    lists
}

#[test]
fn every_method_gives_the_neighbours_of_all_pairs() {
    for (seed, bucket, offset) in [(1, 1, [0.0; 3]), (2, 8, [5e5, 4e6, 100.0]), (3, 64, [0.0; 3]), (4, 4096, [-7.0; 3])]
    {
        let points = awkward(seed, offset);
        let folder = store(&points, |options| options.bucket = bucket);
        open(&folder, |_| {}).verify().unwrap();
        let all = all_pairs(&points);
        let within = [0.0, 2f64.sqrt(), f64::INFINITY].map(Wanted::Within);
        for wanted in [1, 8, 100, 5000].map(Wanted::Nearest).into_iter().chain(within) {
            let want = wanted_of(&all, wanted);
            for (name, method) in Method::NAMED {
                assert!(
                    search(&open(&folder, |options| options.method = method), wanted) == want,
                    "{name}, {wanted:?}, {seed}"
                );
            }
            for (kernel, threads) in [(Kernel::Portable, 1), (Kernel::Avx2, 3)] {
                let cloud = open(&folder, |options| (options.kernel, options.threads) = (kernel, threads));
                assert!(search(&cloud, wanted) == want, "{kernel:?}, {wanted:?}, {seed}");
            }
        }
    }
}

#[test]
fn the_smallest_clouds_and_one_pile_have_their_neighbours() {
    for points in [vec![[1.0; 3]], vec![[0.0; 3], [-0.0; 3]], vec![[2.0; 3]; 300]] {
        let folder = store(&points, |_| {});
        for (name, method) in Method::NAMED {
            let cloud = open(&folder, |options| options.method = method);
            assert_eq!(
                search(&cloud, Wanted::Nearest(3)),
                wanted_of(&all_pairs(&points), Wanted::Nearest(3)),
                "{name}"
            );
            assert_eq!(cloud.info().leaves, 1);
            for operation in [Operation::Normals, Operation::Bilateral, Operation::Mollify, Operation::Resample(2.5)] {
                assert!(apply(&cloud, operation).iter().all(|(position, _, _)| *position == points[0]));
            }
        }
    }
}

#[test]
fn browsing_goes_on_past_the_locality() {
    let points = awkward(5, [0.0; 3]);
    let all = all_pairs(&points);
    let browsed = open(&store(&points, |options| options.bucket = 4), |_| {}).browse(2, |point, _, neighbours| {
        let taken = neighbours.take(point as usize).map(|found| found.map(|(id, _, distance)| (id, distance)));
        assert_eq!(taken.collect::<Result<Vec<_>, _>>()?, all[point as usize][..point as usize]);
        Ok::<_, Error>(())
    });
    browsed.unwrap();
}

#[test]
fn sorting_on_disk_gives_the_same_file_and_a_small_pool_reads_it_about_once() {
    let mut points = sphere(&mut Random::seed_from_u64(6), 200_000);
    points.extend_from_within(..5000);
    let [in_memory, in_runs] = [128 << 20, 16 << 20].map(|memory| store(&points, |options| options.memory = memory));
    let bytes = |folder: &TempDir| std::fs::read(folder.path().join("db")).unwrap();
    assert!(bytes(&in_memory) == bytes(&in_runs));
    let cloud = open(&in_runs, |options| (options.threads, options.cache) = (1, CacheSize::Bytes(256 << 10)));
    let pages = cloud.verify().unwrap();
    let before = cloud.cost().page_faults;
    assert_eq!(search(&cloud, Wanted::Nearest(8))[7][0], (200_007, 0.0));
    assert!(cloud.cost().page_faults - before < pages * 3 / 2);
}

#[test]
fn shards_give_what_one_machine_does_and_are_checked() {
    let mut points = sphere(&mut Random::seed_from_u64(7), 20_000);
    points.extend(awkward(7, [0.0; 3]));
    let folder = store(&points, |_| {});
    let cloud = open(&folder, |_| {});
    let refusal = |shards: &std::path::Path| Shards::open(&cloud, shards).err().unwrap().to_string();
    for (name, wanted) in [("nearest", Wanted::Nearest(8)), ("within", Wanted::Within(0.03))] {
        let out = folder.path().join(name);
        for number in [2, 0] {
            cloud.write_shard(wanted, number, 3, &out).unwrap();
        }
        assert!(refusal(&out).contains("shard 1 of 3"));
        cloud.write_shard(Wanted::Nearest(1), 1, 3, &out).unwrap();
        assert!(refusal(&out).contains("another search"));
        cloud.write_shard(wanted, 1, 3, &out).unwrap();
        let shards = Shards::open(&cloud, &out).unwrap();
        let mut lists = vec![Vec::new(); points.len()];
        let merged = shards.neighbours(|found| {
            lists[found.point as usize].extend(found.neighbours.iter().copied().zip(found.distances()));
            Ok::<_, Error>(())
        });
        merged.unwrap();
        assert!(lists == search(&cloud, wanted));
        assert!(Shards::open(&open(&store(&points[1..], |_| {}), |_| {}), &out).is_err());

        let first = out.join("00000-of-00003.cloud-shard");
        let mut bytes = std::fs::read(&first).unwrap();
        bytes[100] ^= 1;
        std::fs::write(first, bytes).unwrap();
        assert!(refusal(&out).contains("damaged"));
    }
}

#[test]
fn on_an_even_surface_few_points_go_to_a_second_cell() {
    let folder = store(&sphere(&mut Random::seed_from_u64(11), 20_000), |_| {});
    let cloud = open(&folder, |_| {});
    cloud.write_shard(Wanted::Nearest(8), 0, 1, folder.path()).unwrap();
    let shards = Shards::open(&cloud, folder.path()).unwrap();
    assert!((1.05..3.0).contains(&shards.replication_factor), "{}", shards.replication_factor);
    assert!(shards.completions < 200, "{}", shards.completions);
}

/// Each vertex's position, normal and number.
fn apply(cloud: &Cloud, operation: Operation) -> Vec<(Position, Position, usize)> {
    let mut vertices = Vec::new();
    let applied = cloud.apply(operation, 16, |vertex| {
        vertices.push((vertex.position, vertex.normal.unwrap_or_default(), vertex.values[0] as usize));
        Ok::<_, Error>(())
    });
    applied.unwrap();
    assert_eq!(vertices.len() as u64, operation.count(cloud.info().points));
    assert!(vertices.is_sorted_by_key(|&(_, _, number)| number));
    vertices
}

#[test]
fn normals_face_out_of_a_ring_and_up_from_terrain() {
    let random = &mut Random::seed_from_u64(8);
    let mut surface = Vec::new();
    for _ in 0..20_000 {
        let [(sine, cosine), (height, outward)] =
            [(); 2].map(|()| random.random_range(0.0..std::f64::consts::TAU).sin_cos());
        surface.push((
            [(3.0 + outward) * cosine + 5e5, (3.0 + outward) * sine + 4e6, height],
            [outward * cosine, outward * sine, height],
        ));
        let [x, y] = [(); 2].map(|()| random.random_range(0.0..10.0f64));
        surface.push(([x, y, x.sin()], [-x.cos(), 0.0, 1.0]));
    }
    let folder = store(&Vec::from_iter(surface.iter().map(|&(position, _)| position)), |_| {});
    let cloud = open(&folder, |_| {});
    assert_eq!(cloud.info().properties[0].scalar, Some(Scalar::U16));
    for operation in [Operation::Normals, Operation::Mollify] {
        for ((position, normal, _), &(given, truth)) in apply(&cloud, operation).into_iter().zip(&surface) {
            let cosine = (0..3).map(|axis| normal[axis] * truth[axis]).sum::<f64>() / length(truth);
            assert!(position == given && cosine > 0.97, "{operation:?}: {cosine} at {position:?}");
        }
    }
}

#[test]
fn strays_and_uneven_density_turn_no_normal_of_a_sphere_inward() {
    for seed in 0..3 {
        let random = &mut Random::seed_from_u64(seed);
        let mut points = sphere(random, 60_000);
        points.retain(|point| point[2] < 0.0 || random.random_bool(0.2));
        let on_surface = points.len();
        points.extend((0..500).map(|_| [(); 3].map(|()| random.random_range(-1.5..1.5))));
        let vertices = apply(&open(&store(&points, |_| {}), |_| {}), Operation::Normals);
        let is_inward = |(position, normal, _): &&(Position, Position, usize)| {
            (0..3).map(|axis| position[axis] * normal[axis]).sum::<f64>() < 0.0
        };
        assert_eq!(vertices[..on_surface].iter().filter(is_inward).count(), 0, "{seed}");
    }
}

#[test]
fn filters_take_noise_away_and_new_points_lie_on_the_surface() {
    let random = &mut Random::seed_from_u64(9);
    let clean = sphere(random, 20_000);
    let cloud = open(&store(&clean, |_| {}), |_| {});
    for factor in [0.1, 1.0, 3.5] {
        let vertices = apply(&cloud, Operation::Resample(factor));
        assert!(vertices.iter().all(|&(position, _, _)| (length(position) - 1.0).abs() < 1e-4));
        let upper = vertices.iter().filter(|(position, _, _)| position[2] > 0.5).count();
        assert!((upper as f64 / vertices.len() as f64 - 0.25).abs() < 0.02);
        assert!(vertices.windows(2).all(|pair| pair[0].0 != pair[1].0));
    }
    let noise = Vec::from_iter(clean.iter().map(|_| random.random_range(0.99..1.01)));
    let noisy = Vec::from_iter(clean.iter().zip(&noise).map(|(point, factor)| point.map(|part| part * factor)));
    let cloud = open(&store(&noisy, |_| {}), |_| {});
    let left: f64 =
        apply(&cloud, Operation::Bilateral).iter().map(|&(position, _, _)| (length(position) - 1.0).abs()).sum();
    assert!(left < 0.4 * noise.iter().map(|factor| (factor - 1.0f64).abs()).sum::<f64>());
    let error = |operation| -> f64 {
        let off = |&(_, normal, number): &(Position, Position, usize)| {
            length(std::array::from_fn(|axis| normal[axis] - clean[number][axis]))
        };
        apply(&cloud, operation).iter().map(off).sum()
    };
    assert!(error(Operation::Mollify) < 0.7 * error(Operation::Normals));
}

#[test]
fn bad_points_are_refused_and_leave_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let mut import = Import::new(&folder.path().join("db"), Vec::new(), ImportOptions::default()).unwrap();
    for coordinate in [f64::NAN, f64::INFINITY, -1e200] {
        assert!(import.push([0.0, coordinate, 0.0], &[]).unwrap_err().to_string().contains("not finite"));
    }
    assert!(import.finish().unwrap_err().to_string().contains("no points"));
    assert_eq!(folder.path().read_dir().unwrap().count(), 0);
}

#[test]
fn a_forged_page_gives_an_error_or_an_answer_and_verify_finds_it() {
    let folder = store(&awkward(10, [0.0; 3])[..300], |options| options.bucket = 8);
    let path = folder.path().join("db");
    let sound = std::fs::read(&path).unwrap();
    let random = &mut Random::seed_from_u64(10);
    let mut found = 0;
    for round in 0..300 {
        let mut bytes = sound.clone();
        let number = random.random_range(8..bytes.len() / 1024);
        let (payload, checksum) = bytes[1024 * number..][..1024].split_at_mut(1020);
        let start = random.random_range(0..1012);
        payload[start..][..8].fill([0, 0xff, random.random()][round % 3]);
        let mut hasher = crc32fast::Hasher::new_with_initial(number as u32);
        hasher.update(payload);
        checksum.copy_from_slice(&hasher.finalize().to_le_bytes());
        std::fs::write(&path, bytes).unwrap();
        let mut options = Options::default();
        options.threads = 1;
        options.method = Method::NAMED[round % Method::NAMED.len()].1;
        let Ok(cloud) = Cloud::open(&path, &options) else { continue };
        let _ = cloud.apply(Operation::Mollify, 5, |_| Ok::<_, Error>(()));
        let _ = cloud.picture(50);
        found += usize::from(cloud.verify().is_err());
    }
    assert!(found > 150, "{found}");
}
