//! Resamples in lanes are the ones that are drawn alone, and get the fits that they get alone.

use censtat_core::laws::{Dist, Family};
use censtat_core::likelihood::{
    Axis, Constraint, Data, Design, LaneModel, Parameters, Rows, Until,
};
use censtat_core::resampling::{BatchDrawer, Plan, Population, Resample, StatedCensoring};
use censtat_core::runner::Runner;

const INF: f64 = f64::INFINITY;
const FAMILIES: [Family; 3] = [Family::Normal, Family::Sev, Family::Logistic];
const SEED: u64 = 7;
const STRATA: usize = 4;
/// A constant, a slope and a square, at each stratum.
const SETTINGS: [f64; 12] = [1.0, 1.0, 1.0, 1.0, -1.0, -0.3, 0.4, 1.0, 1.0, 0.09, 0.16, 1.0];
const LOCATIONS: [f64; STRATA] = [0.0; STRATA];

/// The bounds and count of the row that has this number and value.
type Recording = fn(usize, f64) -> (f64, f64, i64);

const RECORDINGS: [Recording; 7] = [
    |row, y| (y, if row % 3 == 0 { INF } else { y }, 1),
    |row, y| (if row % 3 == 0 { -INF } else { y }, y, 1),
    |row, y| [(y, y, 2), (y, INF, 1), (-INF, y, 3), (y, y + 0.7, 1), (y, y + 0.01, 2)][row % 5],
    |_, y| (y.floor(), y.floor() + 1.0, 1),
    |_, y| (y.round(), y.round(), 1),
    |row, y| if row % 2 == 0 { (y, y, 1) } else { (-1.0, INF, 100) },
    |_, y| [(-INF, -0.9, 1), (y, y, 1), (0.8, INF, 1)][(y > -0.9) as usize + (y > 0.8) as usize],
];

fn plan_of(recording: Recording, rows: usize, strata: usize) -> Plan {
    let recorded = (0..rows).map(|row| recording(row, 1.6 * (2.4 * row as f64 + 0.3).sin()));
    let (lower, upper, count): (Vec<_>, Vec<_>, Vec<_>) = recorded.collect();
    let strata: Vec<_> = (0..rows).map(|row| row % strata).collect();
    let data = Data { lower: &lower, upper: &upper, count: Some(&count) };
    Plan::inferred(data, Some(&strata), StatedCensoring::NOTHING, Axis::IDENTITY, 1.0)
}

fn population(family: Family) -> Population<'static> {
    Population { family, locations: &LOCATIONS, sigma: 1.0 }
}

/// The stratum and bounds of each unit, in rising order.
fn units(test: &Resample) -> Vec<[f64; 3]> {
    let mut units = Vec::new();
    for (row, &count) in test.count.iter().enumerate() {
        let unit = [test.strata[row] as f64, test.lower[row], test.upper[row]];
        units.extend(std::iter::repeat_n(unit, count as usize));
    }
    units.sort_by(|a, b| a.partial_cmp(b).unwrap());
    units
}

#[test]
fn a_resample_is_the_same_in_a_lane_as_alone() {
    for (recording, family) in RECORDINGS.iter().flat_map(|&it| FAMILIES.map(|law| (it, law))) {
        let (plan, mut alone) = (plan_of(recording, 30, STRATA), Resample::default());
        let mut drawer = BatchDrawer::new(&plan, SEED);
        for indices in [0..8, 8..11] {
            let wider =
                |index| Population { sigma: 1.0 + 0.1 * index as f64, ..population(family) };
            let resamples: Vec<_> = indices.map(|index| (wider(index), index)).collect();
            let batch = drawer.draw(&resamples);
            for (lane, &(population, index)) in resamples.iter().enumerate() {
                plan.draw(population, SEED, index, &mut alone);
                let in_lane = units(&Resample::from_lane(&batch.recorded, lane));
                assert_eq!(in_lane.len(), units(&alone).len());
                for (a, b) in in_lane.as_flattened().iter().zip(units(&alone).as_flattened()) {
                    assert!(a == b || (a - b).abs() < 1e-13, "{a} is not {b}");
                }
            }
        }
    }
}

/// Compares each settled lane of some batches with its fit alone. Returns the share that settled.
fn share_settled(plan: &Plan, dist: Dist, n_columns: usize, constraint: Constraint) -> f64 {
    const BATCHES: usize = 4;
    let settings = Design { values: &SETTINGS, n_columns: 3, rows: None }.first_columns(n_columns);
    let model = LaneModel::new(dist, Some(settings));
    let start = Parameters { coef: vec![0.1; n_columns].into(), gamma: 1.0 };
    let (mut drawer, mut settled) = (BatchDrawer::new(plan, SEED), 0);
    for first in (0..BATCHES).map(|batch| 8 * batch) {
        let resamples: Vec<_> = (first..first + 8).map(|i| (population(dist.family), i)).collect();
        let lanes = &drawer.draw(&resamples).recorded;
        let (fits, values) =
            (lanes.maximise(model, &start, constraint), lanes.logliks(model, &start));
        for lane in (0..8).filter(|&lane| fits.is_settled(lane)) {
            let test = Resample::from_lane(lanes, lane);
            let design = Design { rows: Some(&test.strata), ..settings };
            let rows = Rows::about(0.0, test.data(), dist, Some(design)).unwrap();
            let value = rows.score_and_information(&start).value;
            assert!((values[lane] - value).abs() < 1e-9);
            assert!((fits.at_start[lane] - value).abs() < 1e-9);
            let until = Until::GainUnder(1e-11);
            let alone = rows.maximise(start.clone(), constraint, until, &Runner::new(1)).unwrap();
            let error = fits.loglik[lane] - alone.loglik;
            assert!(error.abs() < 5e-4, "{dist:?}, {constraint:?}: off by {error}");
            let shortfall = alone.loglik - rows.score_and_information(&fits.point(lane)).value;
            assert!((-1e-9..1e-3).contains(&shortfall), "its point is short by {shortfall}");
            settled += 1;
        }
    }
    f64::from(settled) / (8 * BATCHES) as f64
}

#[test]
fn lanes_find_the_maximum_for_every_law_row_and_constraint() {
    for (recording, family) in RECORDINGS.iter().flat_map(|&it| FAMILIES.map(|law| (it, law))) {
        let plan = plan_of(recording, 45, STRATA);
        for (n_columns, scale) in [(1, None), (3, None), (1, Some(1.0)), (2, Some(1.0))] {
            let dist = Dist { family, logged: false, scale };
            let quantile =
                Constraint::Quantile { setting: &[1.0, 0.5, 0.25][..n_columns], z: -1.3 };
            for constraint in [Constraint::None, Constraint::Scale, quantile] {
                assert!(share_settled(&plan, dist, n_columns, constraint) > 0.9);
            }
        }
    }
}

#[test]
fn a_search_from_the_free_fit_finds_the_same_signed_root() {
    let (plan, setting) = (plan_of(RECORDINGS[0], 150, STRATA), [1.0, 0.5]);
    let settings = Design { values: &SETTINGS, n_columns: 3, rows: None };
    let truth = Parameters { coef: vec![0.0; 2].into(), gamma: 1.0 };
    let quantile = Constraint::Quantile { setting: &setting, z: -1.3 };
    let cases = [(None, quantile), (None, Constraint::Scale), (Some(1.0), quantile)];
    for (family, (scale, constraint)) in FAMILIES.iter().flat_map(|&law| cases.map(|it| (law, it)))
    {
        let model = LaneModel::new(Dist { family, logged: false, scale }, Some(settings));
        let anchor = Parameters { coef: vec![-0.1, 0.0].into(), gamma: scale.unwrap_or(0.88) };
        let resamples: Vec<_> = (0..8).map(|index| (population(family), index)).collect();
        let mut drawer = BatchDrawer::new(&plan, SEED);
        let lanes = &drawer.draw(&resamples).recorded;
        let free = lanes.maximise(model, &truth, Constraint::None);
        let near = lanes.maximise_near(model, &free, (&anchor, constraint), 10.0);
        let plain = lanes.maximise(model, &anchor, constraint);
        for lane in 0..8 {
            let root = |loglik: f64| (2.0 * (free.loglik[lane] - loglik)).abs().sqrt();
            let (found, expected) = (root(near.loglik[lane]), root(plain.loglik[lane]));
            assert!((found - expected).abs() < 3e-3, "{family:?}: {found} is not {expected}");
        }
    }
}

#[test]
fn a_lane_without_a_maximum_is_left_unsettled() {
    let mostly_survivors: Recording = |row, y| match row {
        0 => (-3.0, -3.0, 1),
        _ => (0.1 * y - 1.5, INF, 1),
    };
    for family in FAMILIES {
        let dist = Dist { family, logged: false, scale: None };
        let share = share_settled(&plan_of(mostly_survivors, 8, 1), dist, 1, Constraint::None);
        assert!(0.0 < share && share < 1.0, "{family:?}: {share}");
    }
}
