#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

Navigator::Navigator(Document& opened) : document(opened) {
  set_view(document.range_of({}).widened(0.01));
}

bool Navigator::exists(Target target) const {
  const history::History& history = document.history;
  switch (target.kind) {
    case Kind::Finding: return target.number < history.findings.size();
    case Kind::Object:
      return target.number < kUnknownObject &&
             history.find(static_cast<ObjectId>(target.number)) != nullptr;
    case Kind::Submission: return target.number < history.submissions.size();
    case Kind::Call: return target.number >= 1 && target.number <= history.clock.calls();
    case Kind::Frame: return history.clock.has_frame(target.number);
    default: return true;
  }
}

void Navigator::select(Target target) {
  if (target == place_.selected || !exists(target)) {
    return;
  }
  remember();
  place_.selected = target;
  if (target.kind == Kind::Finding) {
    place_.finding = target.number;
  }
  Q_EMIT selection_changed();
}

void Navigator::go_to(Target target) {
  if (target && exists(target)) {
    select(target);
    Q_EMIT revealing();
  }
}

void Navigator::deselect() {
  if (place_.selected || place_.finding) {
    remember();
    place_ = {{}, {}, place_.view};
    Q_EMIT selection_changed();
  }
}

double Navigator::allowed_length(double wanted) const {
  constexpr double kShortest = 200;
  return std::max(kShortest, std::min(wanted, 1.6 * document.range_of({}).length()));
}

void Navigator::set_view(Range view) {
  const double length = allowed_length(view.length());
  // Some of the trace stays in view, so that nobody is lost in the empty time around it.
  const double duration = document.range_of({}).end;
  const double least = -0.6 * length;
  const double begin = std::clamp((view.begin + view.end - length) / 2, least,
                                  std::max(least, duration - 0.4 * length));
  place_.view = {begin, begin + length};
  Q_EMIT view_changed();
}

void Navigator::jump_to(Range view) {
  remember();
  set_view(view);
}

void Navigator::start_at(std::optional<Place> place) {
  // A load that was cancelled may have less than its opening had.
  if (place && exists(place->selected) &&
      (!place->finding || exists({Kind::Finding, *place->finding}))) {
    later_ = {*place};
    forward();
  }
  start_ = place_;
  earlier_.clear();
  Q_EMIT history_changed();
}

void Navigator::remember() {
  earlier_.push_back(place_);
  later_.clear();
  Q_EMIT history_changed();
}

void Navigator::retrace(std::vector<Place>& from, std::vector<Place>& to) {
  if (from.empty()) {
    return;
  }
  to.push_back(std::exchange(place_, from.back()));
  from.pop_back();
  Q_EMIT history_changed();
  Q_EMIT selection_changed();
  Q_EMIT view_changed();
  Q_EMIT retraced();
}

}  // namespace vkreel::timeline
