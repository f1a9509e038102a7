//! Whether a link loses too many frames, from the outcomes of its unpadded requests.
//!
//! The test is a cumulative sum (Page, "Continuous inspection schemes", 1954). The score drifts upwards
//! if more than two requests in seven are lost, and downwards otherwise. That is a loss of 15% of the
//! frames in each direction.

/// What a loss adds to the score, and what a reply takes off it.
const LOSS_WEIGHT: u32 = 5;
const REPLY_WEIGHT: u32 = 2;
/// The link is lossy from this score until the score is zero. A link that loses a tenth of its frames
/// in each direction gets here about once in a hundred million requests.
const LOSSY_SCORE: u32 = 110;
const MAX_SCORE: u32 = 170;
/// A score that is further than this from where it rests calls for more requests.
const DOUBT_SCORE: u32 = 3 * LOSS_WEIGHT;
/// No more losses in a row are counted, so that one short outage does not make a link lossy.
const MAX_RUN: u32 = 8;
/// The weight of each outcome in the estimate of the share that is lost.
const GAIN: f32 = 1.0 / 32.0;
/// The share that is reported follows the estimate in steps of at least so many percent.
const REPORT_STEP: u8 = 20;
const LEAST_REPORTED_PERCENT: u8 = 30;

/// So many requests must go unanswered before a link that has lost none lately is silent.
const MIN_REQUESTS: u32 = 4;
const MAX_REQUESTS: u32 = 64;
/// After a sign of loss, the link is taken to lose at least [`LEAST_SHARE`] for so many replies.
const CAUTIOUS_REPLIES: u32 = 256;
const LEAST_SHARE: f32 = 0.1;
/// The chance that is accepted of losing all the requests that make a link silent.
const FALSE_ALARM_CHANCE: f32 = 2e-8;

#[derive(Debug, Default)]
pub(super) struct Loss {
    score: u32,
    /// The losses since the last reply.
    run: u32,
    /// The estimate of the share of requests that are lost, from 0 to 1.
    share: f32,
    cautious_replies: u32,
    /// It is set while the link is lossy.
    percent: Option<u8>,
}

impl Loss {
    /// Notes that a request has been overtaken, well before it counts as lost.
    pub(super) fn on_gap(&mut self) {
        self.cautious_replies = CAUTIOUS_REPLIES;
    }

    pub(super) fn on_outcome(&mut self, is_answered: bool) {
        if is_answered {
            self.run = 0;
            self.score = self.score.saturating_sub(REPLY_WEIGHT);
            self.share -= GAIN * self.share;
            self.cautious_replies = self.cautious_replies.saturating_sub(1);
        } else if self.run < MAX_RUN {
            self.run += 1;
            self.score = (self.score + LOSS_WEIGHT).min(MAX_SCORE);
            self.share += GAIN * (1.0 - self.share);
        }
        let percent = ((100.0 * self.share) as u8).max(LEAST_REPORTED_PERCENT);
        self.percent = match self.percent {
            _ if self.score == 0 => None,
            None if self.score < LOSSY_SCORE => None,
            Some(reported) if reported.abs_diff(percent) < REPORT_STEP => Some(reported),
            _ => Some(percent),
        };
    }

    /// The share of the requests that are lost, if the link is lossy.
    pub(super) fn percent(&self) -> Option<u8> {
        self.percent
    }

    /// Whether the verdict may be about to change.
    pub(super) fn is_in_doubt(&self) -> bool {
        let resting_score = if self.percent.is_some() { MAX_SCORE } else { 0 };
        self.score.abs_diff(resting_score) > DOUBT_SCORE
    }

    /// How many requests in a row must go unanswered before chance no longer explains that.
    pub(super) fn requests_for_silence(&self) -> u32 {
        if self.cautious_replies == 0 {
            return MIN_REQUESTS;
        }
        let requests = FALSE_ALARM_CHANCE.log(self.share.max(LEAST_SHARE)).ceil() as u32;
        requests.clamp(MIN_REQUESTS, MAX_REQUESTS)
    }
}
