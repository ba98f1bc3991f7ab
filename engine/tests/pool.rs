//! The buffer pool's faults against a model LRU, and the structures read through it.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use silcdb_engine::codec::{Decoder, Encode};
use silcdb_engine::{CacheSize, Lists, MemoryBackend, PageCursor, PoolOptions, Store, Table};

const PAGE_SIZE: usize = 1024;
/// The bytes of a page less its checksum.
const PAYLOAD: usize = 1020;
const PAGES: u64 = 40;

fn store(pool_pages: u64) -> Store {
    let pool = PoolOptions { size: CacheSize::Bytes(pool_pages * PAGE_SIZE as u64), shards: 1 };
    let store = Store::create(Box::new(MemoryBackend::new()), PAGE_SIZE, pool).unwrap();
    let mut transaction = store.begin().unwrap();
    let mut segment = transaction.segment_writer();
    for number in 0..PAGES {
        segment.append(&[number as u8; PAYLOAD]).unwrap();
    }
    segment.finish("s", 1, Vec::new()).unwrap();
    transaction.commit().unwrap();
    store
}

#[test]
fn faults_match_a_model_lru_with_pinning() {
    for (seed, capacity, cursor_count) in [(1, 1, 1), (2, 7, 1), (3, 7, 3), (4, 2, 4), (5, 25, 2), (6, 64, 2)] {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let store = store(capacity);
        let snapshot = store.snapshot().unwrap();
        let reader = snapshot.reader();
        let space = snapshot.entry("s").unwrap().space().unwrap();
        let mut cursors: Vec<_> = (0..cursor_count).map(|_| PageCursor::new(&reader, space)).collect();
        let mut held = vec![None; cursor_count];
        let mut oldest_first = Vec::new();
        let mut requests = 0;
        let mut faults = 0;
        for _ in 0..3000 {
            let cursor = rng.random_range(0..cursor_count);
            // Squaring favours the low pages, so that there are both hits and faults.
            let page = rng.random_range(0..PAGES).pow(2) / PAGES;
            assert_eq!(cursors[cursor].page(page).unwrap()[PAYLOAD - 1], page as u8);
            if held[cursor].replace(page) != Some(page) {
                requests += 1;
                let missed = !oldest_first.contains(&page);
                faults += u64::from(missed);
                oldest_first.retain(|&other| other != page);
                oldest_first.push(page);
                while missed && oldest_first.len() as u64 > capacity {
                    let Some(victim) = oldest_first.iter().position(|&page| !held.contains(&Some(page))) else { break };
                    oldest_first.remove(victim);
                }
            }
            assert_eq!((reader.counts().page_requests, reader.counts().page_faults), (requests, faults));
        }
    }
}

#[test]
fn counters_belong_to_the_reader_and_clearing_makes_the_pool_cold() {
    let store = store(8);
    let snapshot = store.snapshot().unwrap();
    let faults = || {
        let reader = snapshot.reader();
        PageCursor::new(&reader, snapshot.entry("s").unwrap().space().unwrap()).page(3).unwrap();
        reader.counts().page_faults
    };
    assert_eq!([faults(), faults()], [1, 0]);
    store.clear_pool();
    assert_eq!(faults(), 1);
}

#[test]
fn a_table_that_does_not_fit_its_segment_is_refused() {
    let snapshot = store(4).snapshot().unwrap();
    let decode = |first_page: u64, rows: u64, width: u8| {
        let mut layout = Vec::new();
        layout.put_varint(first_page);
        layout.put_varint(rows);
        layout.push(width);
        Table::<1>::decode(snapshot.entry("s").unwrap(), &mut Decoder::new(&layout)).is_ok()
    };
    assert!(decode(0, 100, 64));
    assert!(!decode(PAGES + 1, 100, 8));
    assert!(!decode(0, 1 << 40, 8));
    assert!(!decode(0, 100, 65));
}

#[test]
fn tables_lists_and_records_come_back() {
    let mut rng = ChaCha8Rng::seed_from_u64(1);
    let store = store(4);
    let rows: Vec<[u64; 5]> =
        (0..900).map(|_| [3, 64, 0, 57, 17].map(|bits| rng.random::<u64>().unbounded_shr(64 - bits))).collect();
    // With its two bytes of length, a record of 1018 bytes just fills a page.
    let records =
        [0, 5, 1017, 1018, 1019, 1020, 5000, 1].map(|size| (0..size).map(|_| rng.random()).collect::<Vec<u8>>());
    let mut transaction = store.begin().unwrap();
    let mut meta = Vec::new();
    let mut segment = transaction.segment_writer();
    let addresses = records.each_ref().map(|record| segment.append_record(record).unwrap());
    Table::write(&mut segment, &mut meta, rows.iter().copied()).unwrap();
    let list = |index: u64| rows[index as usize..][..(index * index % 11) as usize].iter().copied();
    Lists::write(&mut segment, &mut meta, 70, list).unwrap();
    segment.finish("t", 1, meta).unwrap();
    let snapshot = transaction.commit().unwrap();

    let entry = snapshot.entry("t").unwrap();
    let reader = snapshot.reader();
    let meta = &mut entry.meta(1).unwrap();
    let mut cursor = Table::<5>::decode(entry, meta).unwrap().cursor(&reader);
    for index in (0..900).chain((0..900).rev()) {
        assert_eq!(cursor.row(index).unwrap(), rows[index as usize]);
    }
    assert!(cursor.row(900).is_err());
    let mut lists = Lists::<5>::decode(entry, meta).unwrap().cursor(&reader);
    for index in 0..70 {
        assert!(lists.read(index, |rows| Ok(rows.eq(list(index)))).unwrap());
    }
    let mut pages = PageCursor::new(&reader, entry.space().unwrap());
    for (address, record) in addresses.into_iter().zip(records) {
        assert_eq!(pages.record(address, |bytes| Ok(bytes.rest().to_vec())).unwrap(), record);
    }
}
