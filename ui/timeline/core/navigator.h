// What is selected and in view. The timeline and the panels know each other only through this.
#pragma once

#include <QObject>

#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

class Navigator : public QObject {
  Q_OBJECT

 public:
  struct ViewState {
    ItemRef selected;
    std::optional<size_t> finding;
    TimeRange view;

    bool operator==(const ViewState&) const = default;
  };

  explicit Navigator(Document& opened);

  ItemRef selected() const { return state_.selected; }

  // The finding whose story is shown. It stays while its parts are looked at.
  std::optional<size_t> finding() const { return state_.finding; }
  TimeRange view() const { return state_.view; }

  // A target that is not in the document is ignored. Only `go_to` brings it into view.
  void select(ItemRef target);
  void go_to(ItemRef target);
  void deselect();

  // Kept near the trace, and no shorter than can be drawn.
  void set_view(TimeRange view);
  double allowed_length(double wanted) const;

  // Like `set_view`, but `back` returns from it.
  void jump_to(TimeRange view);

  // Forgets the way back, after going to the place if there is one.
  void start_at(std::optional<ViewState> place);
  std::optional<ViewState> state_if_changed() const {
    return state_ != start_ ? std::optional(state_) : std::nullopt;
  }

  void back() { step_history(earlier_, later_); }
  void forward() { step_history(later_, earlier_); }
  bool can_go_back() const { return !earlier_.empty(); }
  bool can_go_forward() const { return !later_.empty(); }

  Document& document;

 Q_SIGNALS:
  void selection_changed();
  void view_changed();
  void history_changed();
  void reveal_requested();  // The selection is to be brought into view.
  void history_stepped();   // The view is as it was, but the selection's row may be out of sight.
  void verdicts_changed();

 private:
  bool exists(ItemRef target) const;
  void push_history();
  void step_history(std::vector<ViewState>& from, std::vector<ViewState>& to);

  ViewState state_;
  ViewState start_;
  std::vector<ViewState> earlier_;
  std::vector<ViewState> later_;
};

}  // namespace vkreel::timeline
