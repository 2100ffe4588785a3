//! Turns the tasks at the front of each lane into jobs.

use bevy_ecs::prelude::*;
use bevy_ecs::system::SystemParam;

use super::question::{Question, SearchResult};
use super::queue::{Entry, Group, Task, TaskState};
use super::search::{Answer, Search, Way};
use super::start::Starts;
use super::targets::Targets;
use super::{SearchQueue, SearchSlot, Watched, outcome};
use crate::grid::following::Purpose;
use crate::grid::routes::Snapshot;
use crate::plugin::components::{
    AgentState, ChoquetPath, ChoquetSettings, PathFailure, PendingRequest,
};
use crate::plugin::jobs::{
    Allowance, Budget, Claim, Frame, Interest, JobOrder, JobQueue, Lane, SEARCH_LANES, Stopped,
};
use crate::plugin::world::{Context, Contexts, Unready};

/// The work of looking at a task, and of making its job.
const LOOK_WORK: u64 = 60;
const JOB_WORK: u64 = 150;
/// How many parked tasks are tried in vain in one frame.
const PARKED_TRIES: usize = 64;
/// How many tasks can join the first in one job.
const MOST_SHARERS: usize = 127;
/// No job is made while this many results wait to be delivered.
const MOST_RESULTS: usize = 256;
/// With this many first paths still to be searched or delivered, they come before all else,
/// until fewer than the second are left.
const RUSH: usize = 64;
const END_OF_RUSH: usize = 4;

type Tasked = (
    &'static mut SearchSlot,
    &'static PendingRequest,
    Option<&'static mut AgentState>,
    Option<&'static ChoquetPath>,
);

#[derive(SystemParam)]
pub(super) struct Dispatcher<'w, 's> {
    queue: ResMut<'w, SearchQueue>,
    jobs: Res<'w, JobQueue>,
    settings: Res<'w, ChoquetSettings>,
    contexts: Contexts<'w, 's>,
    starts: Starts<'w, 's>,
    targets: Targets<'w, 's>,
    watched: Res<'w, Watched>,
    agents: Query<'w, 's, Tasked>,
    commands: Commands<'w, 's>,
}

/// A task that is ready to be searched.
struct Prepared {
    snapshot: Snapshot,
    question: Question,
    search: Search,
}

pub(super) fn dispatch(mut dispatcher: Dispatcher, mut budget: ResMut<Budget>) {
    let queue = &dispatcher.queue;
    budget.is_rush =
        queue.len(Lane::First) + dispatcher.jobs.claims_in(Lane::First) + queue.results.len()
            >= if budget.is_rush { END_OF_RUSH } else { RUSH };
    dispatcher.jobs.set_rush(budget.is_rush);
    let allowance = &mut budget.until(0.75);
    dispatcher.unpark(allowance);
    let mut room = dispatcher.jobs.room();
    // One from each lane in turn, and a whole round even with no budget left.
    while dispatcher.queue.results.len() <= MOST_RESULTS {
        let mut has_served = false;
        for lane in SEARCH_LANES {
            let (room, last_in_line) = &mut room[lane as usize];
            let Some(entry) = dispatcher.queue.front(lane) else {
                continue;
            };
            // A higher priority becomes a job even when the lane is full.
            if *room > 0 || last_in_line.is_some_and(|last| entry.0 < last) {
                has_served = true;
                if dispatcher.serve(lane, entry, allowance) {
                    *room = room.saturating_sub(1);
                }
            }
        }
        if !has_served || !allowance.is_left() {
            break;
        }
    }
}

fn start_running(task: &mut Task) -> Claim {
    let interest = Interest::default();
    let claim = interest.claim();
    task.state = TaskState::Running(interest);
    claim
}

impl Dispatcher<'_, '_> {
    fn unpark(&mut self, allowance: &mut Allowance) {
        let mut tries = PARKED_TRIES;
        for _ in 0..self.queue.parked.len() {
            let Some(entry) = self.queue.parked.pop_front() else {
                break;
            };
            allowance.spend(LOOK_WORK);
            if self.is_current(entry, |task| matches!(task.state, TaskState::Parked)) {
                match self.context(entry, allowance.frame()) {
                    Some(_) => self.requeue(entry.1),
                    None => tries -= 1,
                }
            }
            if tries == 0 || !allowance.is_left() {
                break;
            }
        }
    }

    fn with_task<T>(
        &mut self,
        agent: Entity,
        act: impl FnOnce(&mut Task, &mut SearchQueue) -> T,
    ) -> Option<T> {
        let (mut slot, ..) = self.agents.get_mut(agent).ok()?;
        Some(act(slot.task.as_mut()?, &mut self.queue))
    }

    fn requeue(&mut self, agent: Entity) {
        self.with_task(agent, |task, queue| queue.requeue(agent, task));
    }

    /// Whether an entry still stands for its agent's task. A disabled agent loses that task.
    fn is_current(&mut self, (rank, agent): Entry, fits: impl Fn(&Task) -> bool) -> bool {
        if let Ok((slot, ..)) = self.agents.get(agent) {
            return (slot.task.as_ref()).is_some_and(|task| task.rank == rank && fits(task));
        }
        self.commands.queue(move |world: &mut World| {
            let slot = world.get_mut::<SearchSlot>(agent);
            if let Some(task) =
                slot.and_then(|mut slot| slot.task.take_if(|task| task.rank == rank))
            {
                outcome::fail(world, agent, &task.accepted, PathFailure::NoAgent);
            }
        });
        false
    }

    /// The context of a task that is ready. Otherwise it parks or fails the task.
    fn context(&mut self, entry @ (_, agent): Entry, now: Frame) -> Option<Context> {
        let (mut slot, _, state, path) = self.agents.get_mut(agent).ok()?;
        let task = slot.task.as_mut()?;
        let own_path = path.filter(|path| path.assignment.accepted.is(&task.accepted));
        if !task.purpose.owes_outcome() && own_path.is_none_or(ChoquetPath::is_finished) {
            slot.task = None;
            return None;
        }
        let grid = own_path.map(ChoquetPath::grid);
        let context = self.contexts.of(agent, grid, task.since, now);
        if let Some(mut state) = state
            && matches!(*state, AgentState::Searching | AgentState::WaitingForAssets)
        {
            state.set_if_neq(match context {
                Err(Unready::Assets) => AgentState::WaitingForAssets,
                _ => AgentState::Searching,
            });
        }
        match context {
            Ok(context) => return Some(context),
            Err(Unready::Failed(reason)) => self.fail(agent, reason),
            Err(Unready::Assets | Unready::Refresh) => {
                task.state = TaskState::Parked;
                self.queue.parked.push_back(entry);
            }
        }
        None
    }

    fn fail(&mut self, agent: Entity, reason: PathFailure) {
        self.with_task(agent, |task, queue| {
            let claim = start_running(task);
            let result = SearchResult::failed(agent, claim, reason);
            queue.results.send([result]);
        });
    }

    /// Whether the entry became a job.
    fn serve(&mut self, lane: Lane, entry: Entry, allowance: &mut Allowance) -> bool {
        let group = self.queue.remove(lane, entry);
        let Some(first) = self.prepare(lane, entry, allowance) else {
            return false;
        };
        let mut all = vec![first];
        if all[0].search.is_plain() {
            self.add_sharers(lane, group, &mut all, allowance);
        }
        let snapshot = all[0].snapshot.clone();
        let (mut claims, mut questions, mut searches) = (Vec::new(), Vec::new(), Vec::new());
        for prepared in all {
            if let Some(claim) =
                self.with_task(prepared.question.agent, |task, _| start_running(task))
            {
                claims.push(claim.clone());
                questions.push((prepared.question, claim));
                searches.push(prepared.search);
            }
        }
        let waiting = questions
            .iter()
            .map(|(one, claim)| (one.agent, claim.clone()));
        let waiting = Vec::from_iter(waiting);
        let on_stop = move |cause| {
            let reason = PathFailure::BadRequest("its search panicked".into());
            let result = |(agent, claim)| SearchResult {
                is_deferred: cause == Stopped::Deferred,
                ..SearchResult::failed(agent, claim, reason.clone())
            };
            waiting.into_iter().map(result).collect()
        };
        let (rank, tiles) = (entry.0, snapshot.shape().node_count());
        let body = |meter| async move {
            let outcomes = Search::run_all(searches, &snapshot, &meter).await;
            let answered = questions.into_iter().zip(outcomes);
            answered
                .map(|((question, claim), outcome)| question.into_result(claim, outcome))
                .collect()
        };
        let order = JobOrder {
            lane,
            rank,
            claims,
            tiles,
        };
        self.jobs.post(order, &self.queue.results, body, on_stop);
        true
    }

    /// Moves the tasks that can share the first one's work from their lane into `all`.
    fn add_sharers(
        &mut self,
        lane: Lane,
        group: Group,
        all: &mut Vec<Prepared>,
        allowance: &mut Allowance,
    ) {
        let members: Vec<Entry> = self.queue.members(group).take(MOST_SHARERS).collect();
        for entry in members {
            self.queue.remove(lane, entry);
            let Some(other) = self.prepare(lane, entry, allowance) else {
                continue;
            };
            if other.snapshot.marks() == all[0].snapshot.marks()
                && other.search.can_share_with(&all[0].search)
            {
                all.push(other);
            } else {
                self.requeue(entry.1);
            }
        }
    }

    /// `None` if the task was parked, failed, needs no search or is no longer wanted.
    fn prepare(
        &mut self,
        lane: Lane,
        entry @ (_, agent): Entry,
        allowance: &mut Allowance,
    ) -> Option<Prepared> {
        allowance.spend(LOOK_WORK);
        let is_queued = |task: &Task| matches!(task.state, TaskState::Queued) && task.lane == lane;
        if !self.is_current(entry, is_queued) {
            return None;
        }
        let context = self.context(entry, allowance.frame())?;
        let (mut slot, pending, _, path) = self.agents.get_mut(agent).ok()?;
        let is_repeating = slot.is_repeating;
        let task = slot.task.as_mut()?;
        if task.purpose.owes_outcome() {
            task.accepted = pending.open.clone()?;
        }
        task.since = context.fresh_as_of;
        allowance.spend(JOB_WORK + path.map_or(0, |path| path.route().tiles().len() as u64 / 4));
        let finders = (&self.contexts, &self.starts, &self.targets, &*self.watched);
        let question = Question::new((agent, task, path), &context, finders);
        let mut question = match question {
            Ok(question) => question,
            Err(reason) => {
                self.fail(agent, reason);
                return None;
            }
        };
        if task.purpose != Purpose::Repeat {
            let world = (&context, &self.targets);
            let search = question.to_search(task.purpose, path, world, &self.settings);
            return Some(Prepared {
                snapshot: context.snapshot,
                question,
                search,
            });
        }
        let asked = task.accepted.request.clone();
        let path = path.filter(|path| path.request().asks_the_same_as(&asked));
        allowance.spend(path.map_or(0, ChoquetPath::pricing_work));
        let rest = path.and_then(|path| question.answered_by(path, &context, &self.settings));
        // What is left of a proof weakens as the agent walks. Only a rapid repeat makes do with that.
        let is_proved = |route| self.settings.is_satisfied_by(&asked, route);
        let is_enough = is_repeating
            || question.is_kept()
            || matches!(&rest, Some(Answer { way: Way::Route(route), .. }) if is_proved(route));
        if let Some(rest) = rest.filter(|_| is_enough) {
            let result = question.into_result(start_running(task), Ok(rest));
            self.queue.results.send([result]);
        } else {
            (task.purpose, task.lane) = (Purpose::Answer, Lane::Answer);
            self.queue.requeue(agent, task);
        }
        None
    }
}
