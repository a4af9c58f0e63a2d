#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

Navigator::Navigator(Document& opened) : document(opened) {
  set_view(document.range_of({}).widened(0.01));
}

bool Navigator::exists(ItemRef target) const {
  const history::History& history = document.history;
  switch (target.kind) {
    case ItemKind::Finding: return target.number < history.findings.size();
    case ItemKind::Object:
      return target.number < kUnknownObject &&
             history.find(static_cast<ObjectId>(target.number)) != nullptr;
    case ItemKind::Submission: return target.number < history.submissions.size();
    case ItemKind::Call: return target.number >= 1 && target.number <= history.clock.calls();
    case ItemKind::Frame: return history.clock.has_frame(target.number);
    default: return true;
  }
}

void Navigator::select(ItemRef target) {
  if (target == state_.selected || !exists(target)) {
    return;
  }
  push_history();
  state_.selected = target;
  if (target.kind == ItemKind::Finding) {
    state_.finding = target.number;
  }
  Q_EMIT selection_changed();
}

void Navigator::go_to(ItemRef target) {
  if (target && exists(target)) {
    select(target);
    Q_EMIT reveal_requested();
  }
}

void Navigator::deselect() {
  if (state_.selected || state_.finding) {
    push_history();
    state_ = {{}, {}, state_.view};
    Q_EMIT selection_changed();
  }
}

double Navigator::allowed_length(double wanted) const {
  constexpr double kShortest = 200;
  return std::max(kShortest, std::min(wanted, 1.6 * document.range_of({}).length()));
}

void Navigator::set_view(TimeRange view) {
  const double length = allowed_length(view.length());
  // Some of the trace stays in view, so that nobody is lost in the empty time around it.
  const double duration = document.range_of({}).end;
  const double least = -0.6 * length;
  const double begin = std::clamp((view.begin + view.end - length) / 2, least,
                                  std::max(least, duration - 0.4 * length));
  state_.view = {begin, begin + length};
  Q_EMIT view_changed();
}

void Navigator::jump_to(TimeRange view) {
  push_history();
  set_view(view);
}

void Navigator::start_at(std::optional<ViewState> state) {
  // A load that was cancelled may have fewer calls than its preview had.
  if (state && exists(state->selected) &&
      (!state->finding || exists({ItemKind::Finding, *state->finding}))) {
    later_ = {*state};
    forward();
  }
  start_ = state_;
  earlier_.clear();
  Q_EMIT history_changed();
}

void Navigator::push_history() {
  earlier_.push_back(state_);
  later_.clear();
  Q_EMIT history_changed();
}

void Navigator::step_history(std::vector<ViewState>& from, std::vector<ViewState>& to) {
  if (from.empty()) {
    return;
  }
  to.push_back(std::exchange(state_, from.back()));
  from.pop_back();
  Q_EMIT history_changed();
  Q_EMIT selection_changed();
  Q_EMIT view_changed();
  Q_EMIT history_stepped();
}

}  // namespace vkreel::timeline
