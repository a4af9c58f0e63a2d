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

  // The finding whose diagram is shown. It stays while one of its objects or calls is selected.
  std::optional<size_t> finding() const { return state_.finding; }
  TimeRange view() const { return state_.view; }

  // An item that is not in the document is ignored. Only `go_to` brings the item into view.
  void select(ItemRef target);
  void go_to(ItemRef target);
  void deselect();

  // The view is clamped so that it stays near the trace, and is long enough to be drawn.
  void set_view(TimeRange view);
  double allowed_length(double wanted) const;

  // Like `set_view`, but `back` returns from it.
  void jump_to(TimeRange view);

  // Restores the state if one is given, and clears the history of `back`.
  void start_at(std::optional<ViewState> state);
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
  void history_stepped();   // After `back` or `forward`. The selection's row may be out of sight.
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
