//! Worker threads that share the items of an iterator with the caller.
//!
//! rayon allocates when work enters its pool from outside, and its callers sleep instead of working. A step may do neither.

use crate::error::{Error, Result};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Barrier, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// A waiting thread offers its core to others after every so many polls.
const POLLS: u32 = 200;
/// It polls for a quarter of the time that it has been awake, within these limits, before it sleeps. That bridges the
/// serial parts of a step at a bounded cost. On a virtual machine, a core that has slept can take a whole step to return.
const PATIENCE: [Duration; 2] = [Duration::from_micros(200), Duration::from_millis(3)];

type Job<'a> = &'a (dyn Fn() + Sync);

#[derive(Default)]
struct Board {
    job: Option<Job<'static>>,
    panicked: bool,
    closed: bool,
}

#[derive(Default)]
struct Shared {
    board: Mutex<Board>,
    /// Counts the jobs posted. It and `busy` change only while `board` is locked.
    posted: AtomicU64,
    busy: AtomicUsize,
    job_posted: Condvar,
    job_done: Condvar,
}

pub(super) struct Pool {
    shared: Arc<Shared>,
    workers: Vec<JoinHandle<()>>,
    woke: Instant,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Shared {
    /// `woke` is when this thread last slept.
    fn wait_until(&self, signal: &Condvar, woke: &mut Instant, ready: impl Fn() -> bool) -> MutexGuard<'_, Board> {
        let deadline = Instant::now() + (woke.elapsed() / 4).clamp(PATIENCE[0], PATIENCE[1]);
        while (0..POLLS).inspect(|_| std::hint::spin_loop()).all(|_| !ready()) && Instant::now() < deadline {
            std::thread::yield_now();
        }
        let mut board = lock(&self.board);
        while !ready() {
            board = signal.wait(board).unwrap_or_else(PoisonError::into_inner);
            *woke = Instant::now();
        }
        board
    }

    fn post(&self, change: impl FnOnce(&mut Board)) {
        let mut board = lock(&self.board);
        change(&mut board);
        self.posted.fetch_add(1, Ordering::Relaxed);
        drop(board);
        self.job_posted.notify_all();
    }

    fn work(&self) {
        let (mut seen, mut woke) = (0, Instant::now());
        loop {
            let board = self.wait_until(&self.job_posted, &mut woke, || self.posted.load(Ordering::Relaxed) != seen);
            seen = self.posted.load(Ordering::Relaxed);
            if board.closed {
                return;
            }
            let Some(job) = board.job else { continue };
            self.busy.fetch_add(1, Ordering::Relaxed);
            drop(board);
            let panicked = catch_unwind(AssertUnwindSafe(job)).is_err();
            let mut board = lock(&self.board);
            board.panicked |= panicked;
            self.busy.fetch_sub(1, Ordering::Relaxed);
            self.job_done.notify_one();
        }
    }
}

impl Pool {
    /// `threads` counts the caller.
    pub fn new(threads: usize) -> Result<Self> {
        let mut pool = Self { shared: Arc::default(), workers: Vec::new(), woke: Instant::now() };
        for _ in 1..threads {
            let shared = Arc::clone(&pool.shared);
            let worker = std::thread::Builder::new().name("dogm".into()).spawn(move || shared.work());
            pool.workers.push(
                worker.map_err(|error| Error::Unavailable(format!("could not start {threads} threads: {error}")))?,
            );
        }
        Ok(pool)
    }

    pub fn threads(&self) -> usize {
        self.workers.len() + 1
    }

    /// Calls `task` on every item, on whichever thread is free, and returns when all are done.
    pub fn for_each<I: Iterator + Send>(&mut self, items: I, task: impl Fn(I::Item) + Sync) {
        let items = Mutex::new(items);
        let next = || lock(&items).next();
        self.share(&|| std::iter::from_fn(next).for_each(&task));
    }

    /// Runs two tasks, side by side if a worker is free.
    pub fn join(&mut self, mut one: impl FnMut() + Send, mut other: impl FnMut() + Send) {
        let tasks: [&mut (dyn FnMut() + Send); 2] = [&mut one, &mut other];
        self.for_each(tasks.into_iter(), |task| task());
    }

    /// Calls `work` once on each worker, with its number.
    pub fn on_workers(&mut self, work: &(dyn Fn(usize) + Sync)) {
        let ids: Vec<_> = self.workers.iter().map(|worker| worker.thread().id()).collect();
        let everyone = Barrier::new(self.threads());
        self.share(&|| {
            everyone.wait();
            ids.iter().position(|&id| id == std::thread::current().id()).into_iter().for_each(work);
        });
    }

    fn share(&mut self, job: Job<'_>) {
        if self.workers.is_empty() {
            return job();
        }
        // SAFETY: only the lifetime changes. A worker takes the job and raises `busy` under one lock. Below, even after a
        // panic, the job is taken down and `busy` is awaited to be 0, so no worker uses the job after this call.
        let posted = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
        self.shared.post(|board| board.job = Some(posted));
        let own = catch_unwind(AssertUnwindSafe(job));
        lock(&self.shared.board).job = None;
        let is_done = || self.shared.busy.load(Ordering::Relaxed) == 0;
        let mut board = self.shared.wait_until(&self.shared.job_done, &mut self.woke, is_done);
        let panicked = std::mem::take(&mut board.panicked);
        drop(board);
        own.unwrap_or_else(|panic| resume_unwind(panic));
        assert!(!panicked, "a worker thread panicked");
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.post(|board| board.closed = true);
        for worker in self.workers.drain(..) {
            let _ = worker.join();
        }
    }
}

/// Splits the first `len` items, or what is left, off a slice.
#[inline(always)]
pub(super) fn take<'a, T>(slice: &mut &'a mut [T], len: usize) -> &'a mut [T] {
    let len = len.min(slice.len());
    let (head, tail) = std::mem::take(slice).split_at_mut(len);
    *slice = tail;
    head
}

/// `take` for several slices side by side.
#[inline(always)]
pub(super) fn take_each<'a, T, const N: usize>(slices: &mut [&'a mut [T]; N], len: usize) -> [&'a mut [T]; N] {
    slices.each_mut().map(|slice| take(slice, len))
}

pub(super) fn slices<T, const N: usize>(vectors: &mut [Vec<T>; N]) -> [&mut [T]; N] {
    vectors.each_mut().map(Vec::as_mut_slice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_item_is_done_once_in_each_round() {
        let (mut pool, mut counts) = (Pool::new(4).unwrap(), [0; 37]);
        for _ in 0..200 {
            pool.for_each(counts.iter_mut(), |count| *count += 1);
        }
        assert_eq!(counts, [200; 37]);
    }

    #[test]
    fn a_panic_reaches_the_caller_and_leaves_the_pool_usable() {
        let mut pool = Pool::new(3).unwrap();
        assert!(catch_unwind(AssertUnwindSafe(|| pool.for_each(0..50, |item| assert_ne!(item, 20)))).is_err());
        let sum = AtomicUsize::new(0);
        pool.for_each(1..=10, |item| _ = sum.fetch_add(item, Ordering::Relaxed));
        assert_eq!(sum.into_inner(), 55);
    }
}
