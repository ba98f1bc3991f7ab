//! Real processes, killed at random. Each is this test program again, told its role by its environment.

use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, thread};

use rand::Rng;
use silcdb::{CacheSize, Error, Index, KeepObjects, Object, StorageError};
use silcdb_tests::seeded;

use super::{STOPS, VANS, fleet, last_move, move_vans, reading, size, street, taking_turns};

const TEST: &str = "sharing::processes::readers_see_whole_commits_whoever_is_killed";
const ROLE: &str = "SILCDB_TEST_ROLE";
const FILE: &str = "SILCDB_TEST_FILE";
/// A process whose parent has died ends by itself after this long.
const LIFETIME: Duration = Duration::from_secs(300);

struct Worker(Child);

impl Worker {
    fn start(role: &str, path: &Path) -> Self {
        let mut command = Command::new(env::current_exe().unwrap());
        command.args(["--exact", TEST, "--nocapture"]).env(ROLE, role).env(FILE, path).stdout(Stdio::null());
        Self(command.spawn().unwrap())
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

fn read(path: &Path) {
    let start = Instant::now();
    let database = reading().cache(CacheSize::Bytes(24 << 10)).open(path).unwrap();
    let mut before = database.snapshot();
    while start.elapsed() < LIFETIME {
        let now = database.snapshot();
        assert!(last_move(&before) <= last_move(&now));
        before = now;
        thread::sleep(Duration::from_millis(2));
    }
}

fn write(path: &Path) {
    let start = Instant::now();
    let options = taking_turns().wait(LIFETIME);
    let mut database = options.open(path).unwrap();
    while start.elapsed() < LIFETIME {
        let mut edit = database.edit().unwrap();
        let number = last_move(&edit.snapshot().unwrap()) + 1;
        for van in 0..VANS {
            edit.replace("vans", Object::new(van, number % STOPS).with("move", number.to_string())).unwrap();
        }
        edit.commit().unwrap();
        match number % 16 {
            3 => database.build(Index::Labels).map(drop).unwrap(),
            7 => assert!(matches!(database.compact(), Ok(()) | Err(Error::Storage(StorageError::ReadersRemain)))),
            15 => {
                let destination = options.clone().overwrite(true).destination(path).unwrap();
                destination.keep_objects(KeepObjects::new()).unwrap().create(street()).unwrap();
            }
            _ => thread::sleep(Duration::from_millis(1)),
        }
    }
}

#[test]
fn readers_see_whole_commits_whoever_is_killed() {
    if let (Ok(role), Some(path)) = (env::var(ROLE), env::var_os(FILE)) {
        return if role == "reader" { read(path.as_ref()) } else { write(path.as_ref()) };
    }
    let (_folder, path) = fleet();
    let roles = ["reader", "reader", "writer", "writer"];
    let mut workers = roles.map(|role| Worker::start(role, &path));
    let database = reading().open(&path).unwrap();
    let mut random = seeded(18);
    let mut seen = 0;
    let mut kills = 0;
    while seen < 100 || kills < 40 {
        thread::sleep(Duration::from_millis(random.random_range(0..80)));
        for (worker, role) in workers.iter_mut().zip(roles) {
            assert_eq!(worker.0.try_wait().unwrap(), None, "a {role} has failed");
        }
        let victim = random.random_range(0..roles.len());
        workers[victim] = Worker::start(roles[victim], &path);
        kills += 1;
        let now = last_move(&database.snapshot());
        assert!(now >= seen);
        seen = now;
    }
    drop(workers);
    database.verify().unwrap();

    // The dead pin nothing.
    let writer = taking_turns().open(&path).unwrap();
    (0..5).for_each(|number| move_vans(&writer, number));
    let settled = size(&path);
    (5..40).for_each(|number| move_vans(&writer, number));
    assert!(size(&path) < 2 * settled);
}
