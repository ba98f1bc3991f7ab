//! The B+-tree against `BTreeMap`.

use std::collections::BTreeMap;

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use silcdb_engine::btree::{self, BulkLoader, Cursor, Node, Root, Tree};
use silcdb_engine::{Backend, Error, MemoryBackend, PoolOptions, Snapshot, Store};

type Model = BTreeMap<Vec<u8>, Vec<u8>>;

fn store() -> Store {
    Store::create(Box::new(MemoryBackend::new()), 1024, PoolOptions::default()).unwrap()
}

/// A random key. Some are empty, and some so long that few fit a node, which makes trees high.
fn key(rng: &mut ChaCha8Rng) -> Vec<u8> {
    let number: u16 = rng.random_range(0..3000);
    let mut key = number.to_be_bytes().to_vec();
    key.resize(if number.is_multiple_of(7) { 200 } else { usize::from(number % 5) }, 9);
    key
}

fn assert_same(snapshot: &Snapshot, tree: Tree, model: &Model, rng: &mut ChaCha8Rng) {
    let reader = snapshot.reader();
    assert_eq!(btree::check(&reader, tree).unwrap(), model.len() as u64);
    let mut cursor = Cursor::new(&reader, tree);
    for round in 0..40 {
        let probe = if round == 0 { Vec::new() } else { key(rng) };
        assert_eq!(cursor.get(&probe).unwrap(), model.get(&probe).map(Vec::as_slice));
        let before = model.range(..=probe.clone()).next_back().map(|(key, value)| (&key[..], &value[..]));
        assert_eq!(cursor.predecessor(&probe).unwrap(), before);
        cursor.seek(&probe).unwrap();
        let mut expected = model.range(probe..).map(|(key, value)| (&key[..], &value[..]));
        for _ in 0..if round == 0 { model.len() + 2 } else { 30 } {
            assert_eq!(cursor.record().unwrap(), expected.next());
            cursor.advance().unwrap();
        }
    }
}

#[test]
fn edits_match_the_model_and_leave_old_snapshots_alone() {
    for seed in 0..6 {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let store = store();
        let mut model = Model::new();
        let mut kept: Option<(Snapshot, Model)> = None;
        for round in 0..60 {
            let mut transaction = store.begin().unwrap();
            if round == 0 {
                transaction.create_tree("t", 1, Vec::new()).unwrap();
            }
            let insert_share = if round < 25 { 0.8 } else { 0.03 };
            for _ in 0..[1, 5, 60, 900][rng.random_range(0..4)] {
                let key = key(&mut rng);
                assert_eq!(transaction.get("t", &key).unwrap().as_ref(), model.get(&key));
                if rng.random_bool(insert_share) {
                    let value = vec![rng.random(); rng.random_range(0..100)];
                    transaction.insert("t", key.clone(), value.clone()).unwrap();
                    model.insert(key, value);
                } else {
                    model.remove(&key);
                    transaction.delete("t", key).unwrap();
                }
                if rng.random_bool(0.01) {
                    transaction.snapshot().unwrap();
                }
            }
            let snapshot = transaction.commit().unwrap();
            snapshot.verify().unwrap();
            for (snapshot, model) in kept.iter().map(|(a, b)| (a, b)).chain([(&snapshot, &model)]) {
                assert_same(snapshot, snapshot.entry("t").unwrap().tree().unwrap(), model, &mut rng);
            }
            if round % 9 == 0 {
                kept = Some((snapshot, model.clone()));
            }
        }
    }
}

#[test]
fn deleting_gives_pages_back() {
    let store = store();
    let pages_after = |edit: &dyn Fn(u32) -> bool, insert: bool| {
        let mut transaction = store.begin().unwrap();
        if insert {
            transaction.create_tree("t", 1, Vec::new()).unwrap();
        }
        for key in (0..20_000).filter(|&number| edit(number)).map(|number| number.to_be_bytes().to_vec()) {
            if insert { transaction.insert("t", key, vec![0; 12]) } else { transaction.delete("t", key) }.unwrap();
        }
        transaction.commit().unwrap().entry("t").unwrap().pages()
    };
    assert!((393..=410).contains(&pages_after(&|_| true, true)), "20 bytes a record, in full pages");
    assert!(pages_after(&|number| number % 100 != 0, false) <= 8);
    assert_eq!(pages_after(&|number| number != 0, false), 1);
    assert_eq!(pages_after(&|_| true, false), 0);
}

#[test]
fn bulk_loaded_trees_match_the_model_and_share_pages() {
    let mut rng = ChaCha8Rng::seed_from_u64(7);
    let store = store();
    let mut transaction = store.begin().unwrap();
    let mut segment = transaction.segment_writer();
    let mut trees: Vec<(Option<Root>, Model)> = Vec::new();
    for size in [0, 1, 1, 2, 40, 4000] {
        let model: Model = (0..size).map(|_| (key(&mut rng), vec![rng.random(); 3])).collect();
        let mut loader = BulkLoader::default();
        model.iter().for_each(|(key, value)| loader.push(&mut segment, key, value).unwrap());
        trees.push((loader.finish(&mut segment).unwrap(), model));
    }
    segment.finish("s", 1, Vec::new()).unwrap();
    let snapshot = transaction.commit().unwrap();
    assert!(trees[2].0.unwrap().address < 1024, "small trees share the first page");
    assert!(trees[5].0.unwrap().height >= 2);
    for (root, model) in trees {
        assert_same(&snapshot, Tree { space: snapshot.entry("s").unwrap().space().unwrap(), root }, &model, &mut rng);
    }
}

#[test]
fn searches_in_step_find_each_predecessor_in_a_leaf() {
    for records in [1, 2, 3, 7, 64, 100] {
        let store = store();
        let mut transaction = store.begin().unwrap();
        transaction.create_tree("t", 1, Vec::new()).unwrap();
        for index in 0..records {
            transaction.insert("t", vec![0, 0, 0, index / 3 * 2 + 2, index], vec![]).unwrap();
        }
        let snapshot = transaction.commit().unwrap();
        let mut cursor = Cursor::new(&snapshot.reader(), snapshot.entry("t").unwrap().tree().unwrap());
        let mut targets: Vec<(u32, usize)> = (0..=u32::from(records) + 3).map(|target| (target, 99)).collect();
        let find = |leaf: Node<'_>| {
            assert_eq!(leaf.record(records.into())?, None);
            leaf.find_prefixes(&mut targets)
        };
        cursor.read_leaf(|_| true, find).unwrap().unwrap();
        for (target, lesser) in targets {
            assert_eq!(lesser, (0..u32::from(records)).filter(|index| index / 3 * 2 + 2 < target).count());
        }
    }
}

#[test]
fn a_large_transaction_writes_its_changes_out_before_it_commits() {
    let memory = MemoryBackend::new();
    let store = Store::create(Box::new(memory.clone()), 1 << 16, PoolOptions::default()).unwrap();
    let mut transaction = store.begin().unwrap();
    transaction.create_tree("t", 1, Vec::new()).unwrap();
    for key in 0..2000u16 {
        transaction.insert("t", key.to_be_bytes().to_vec(), vec![0; 10_000]).unwrap();
    }
    assert!(memory.size().unwrap() > 15 << 20);
}

#[test]
fn an_oversized_record_is_refused() {
    let store = store();
    let mut transaction = store.begin().unwrap();
    transaction.create_tree("t", 1, Vec::new()).unwrap();
    let refusal = transaction.insert("t", vec![1; 300], vec![2; 100]);
    assert!(matches!(refusal, Err(Error::RecordTooLarge { got: 400, limit: 327, .. })), "{refusal:?}");
}
