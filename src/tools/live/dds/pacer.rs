//! Gets large messages to subscribers on this host.
//!
//! RustDDS sends a message in one burst, of which a socket of Linux's default size holds 200 kB, and it repairs the rest
//! at 200 kB/s. A costmap would arrive once in two seconds. So a thread sends the same fragments again, at a pace that a
//! subscriber can follow, until they are acknowledged. Between machines the link sets the pace.

use super::raw::Writer;
use rustdds::bytes::Bytes;
use rustdds::{GUID, SampleIdentity, Timestamp};
use std::collections::VecDeque;
use std::net::{SocketAddr, UdpSocket};
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// RustDDS's size of a fragment, which all fragments of a writer must have.
const FRAGMENT: usize = 256;
const DATAGRAM: usize = 128 * FRAGMENT;
/// A smaller message can fit one datagram, and is then sent whole. Fast DDS garbles it if fragments of it come as well.
pub(super) const SMALLEST: usize = 1 << 16;
/// The pause before each datagram in each attempt, in µs.
const PAUSES: [u64; 8] = [200, 400, 400, 1000, 1000, 2000, 2000, 2000];
/// How long an acknowledgement takes.
const ANSWER: Duration = Duration::from_millis(20);

pub(super) struct Job {
    pub identity: SampleIdentity,
    pub time: Timestamp,
    pub message: Bytes,
    pub readers: Vec<(GUID, SocketAddr)>,
}

/// Starts the thread, which ends with the sender or the writer. The writer has at most `most` unacknowledged.
pub(super) fn start(writer: &Arc<Writer>, most: usize) -> std::io::Result<SyncSender<Job>> {
    let (socket, writer, (sender, jobs)) =
        (UdpSocket::bind("127.0.0.1:0")?, Arc::downgrade(writer), sync_channel(most));
    std::thread::Builder::new().name("dogm pacer".into()).spawn(move || run(&socket, &writer, &jobs, most))?;
    Ok(sender)
}

fn run(socket: &UdpSocket, writer: &Weak<Writer>, jobs: &Receiver<Job>, most: usize) -> Option<()> {
    // Each with the number of its attempts so far.
    let mut pending = VecDeque::new();
    loop {
        if pending.is_empty() {
            pending.push_back((0, jobs.recv().ok()?));
        }
        pending.extend(jobs.try_iter().map(|job| (0, job)));
        // The writer would not have taken the later ones unless these had been acknowledged.
        pending.drain(..pending.len().saturating_sub(most));
        let (attempts, job) = pending.iter_mut().min_by_key(|(attempts, _)| *attempts)?;
        // The burst has delivered the start, so the end comes first.
        for (index, part) in job.message.chunks(DATAGRAM).enumerate().rev() {
            std::thread::sleep(Duration::from_micros(PAUSES[*attempts]));
            for &(reader, address) in &job.readers {
                // RustDDS's own repair remains.
                let _ = socket.send_to(&datagram(job, reader, index * DATAGRAM, part), address);
            }
        }
        *attempts += 1;
        pending.retain(|(attempts, _)| *attempts < PAUSES.len());
        if pending.iter().all(|(attempts, _)| *attempts > 0) {
            // This sends a heartbeat, which asks for an acknowledgement.
            let writer = writer.upgrade()?;
            if writer.assert_liveliness().is_ok() && writer.wait_for_acknowledgments(ANSWER).is_ok_and(|all| all) {
                pending.clear();
            }
        }
    }
}

/// The part of a message from `offset` on, as a message of RTPS 2.4 (section 9.4) in little-endian order.
fn datagram(job: &Job, reader: GUID, offset: usize, part: &[u8]) -> Vec<u8> {
    const INFO_TS: u8 = 0x09;
    const INFO_DST: u8 = 0x0e;
    const DATA_FRAG: u8 = 0x16;
    const PREFIX: usize = 12;
    let (reader, writer) = (reader.to_bytes(), job.identity.writer_guid.to_bytes());
    let halves = |number: u64| [(number >> 32) as u32, number as u32].map(u32::to_le_bytes).concat();
    let (vendor, flags, to_payload) = (&writer[..2], 0u16, 28u16);
    let mut bytes = [b"RTPS", &[2, 4][..], vendor, &writer[..PREFIX]].concat();
    let mut submessage = |kind: u8, fields: &[&[u8]]| {
        bytes.extend([kind, 1]);
        bytes.extend((fields.iter().map(|field| field.len()).sum::<usize>() as u16).to_le_bytes());
        fields.iter().for_each(|field| bytes.extend_from_slice(field));
    };
    submessage(INFO_DST, &[&reader[..PREFIX]]);
    submessage(INFO_TS, &[&halves(job.time.to_ticks())]);
    submessage(
        DATA_FRAG,
        &[
            &flags.to_le_bytes(),
            &to_payload.to_le_bytes(),
            &reader[PREFIX..],
            &writer[PREFIX..],
            &halves(i64::from(job.identity.sequence_number) as u64),
            &((offset / FRAGMENT + 1) as u32).to_le_bytes(),
            &(part.len().div_ceil(FRAGMENT) as u16).to_le_bytes(),
            &(FRAGMENT as u16).to_le_bytes(),
            &(job.message.len() as u32).to_le_bytes(),
            part,
        ],
    );
    bytes
}
