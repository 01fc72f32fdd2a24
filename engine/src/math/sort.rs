//! A stable sort in linear time for events that are spread fairly evenly.

use crate::Time;

/// Sorts by time, keeping its buffers from one call to the next.
#[derive(Clone, Debug)]
pub struct TimeSorter<T> {
    spare: Vec<T>,
    starts: Vec<u32>,
}

impl<T> Default for TimeSorter<T> {
    fn default() -> Self {
        Self { spare: Vec::new(), starts: Vec::new() }
    }
}

impl<T: Copy> TimeSorter<T> {
    /// Above this many items in a bucket, insertion would be quadratic.
    const CROWDED: u32 = 32;

    /// Sorts `items` by `time`; ties keep their order.
    pub fn sort(&mut self, items: &mut Vec<T>, time: impl Fn(&T) -> Time) {
        if items.len() <= Self::CROWDED as usize || u32::try_from(items.len()).is_err() {
            return items.sort_by_key(time);
        }
        if items.is_sorted_by_key(&time) {
            return;
        }
        let (first, last) = items
            .iter()
            .map(&time)
            .fold((Time::NEVER, time(&items[0])), |(first, last), time| (first.min(time), last.max(time)));
        // Two to four buckets per item leave few pairs out of order, and each costs a mispredicted branch.
        let span = (last - first).ps() as u64;
        let shift = (span / (4 * items.len() as u64) + 1).next_power_of_two().ilog2();
        let bucket = |item: &T| ((time(item) - first).ps() >> shift) as usize;

        self.starts.clear();
        self.starts.resize((span >> shift) as usize + 1, 0);
        let starts = self.starts.as_mut_slice();
        items.iter().for_each(|item| starts[bucket(item)] += 1);
        let fullest = starts.iter().copied().max().unwrap_or(0);
        let mut total = 0;
        for start in starts.iter_mut() {
            total += std::mem::replace(start, total);
        }
        self.spare.resize(items.len(), items[0]);
        let spare = self.spare.as_mut_slice();
        for item in items.iter() {
            let start = &mut starts[bucket(item)];
            spare[*start as usize] = *item;
            *start += 1;
        }
        std::mem::swap(items, &mut self.spare);
        if fullest > Self::CROWDED { items.sort_by_key(time) } else { insertion_sort(items, time) }
    }
}

fn insertion_sort<T: Copy>(items: &mut [T], time: impl Fn(&T) -> Time) {
    for next in 1..items.len() {
        let item = items[next];
        if time(&items[next - 1]) <= time(&item) {
            continue;
        }
        let mut place = next;
        while place > 0 && time(&items[place - 1]) > time(&item) {
            items[place] = items[place - 1];
            place -= 1;
        }
        items[place] = item;
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::Stream;

    #[test]
    fn agrees_with_the_standard_stable_sort() {
        let mut rng = Stream::from_key(3).rng();
        let mut sorter = TimeSorter::default();
        for (count, span) in [(0, 1), (20, 5), (500, 3), (500, 400), (3000, 1 << 40), (100, Time::MAX.ps())] {
            let mut items: Vec<_> =
                (0..count).map(|i| (Time::from_ps(rng.random_range(-span..span)), i)).collect();
            let mut expected = items.clone();
            expected.sort_by_key(|item| item.0);
            sorter.sort(&mut items, |item| item.0);
            assert_eq!(items, expected);
        }
    }
}
