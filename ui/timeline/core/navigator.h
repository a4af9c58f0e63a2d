// What is selected and in view. The timeline and the panels know each other only through this.
#pragma once

#include <QObject>

#include "ui/timeline/core/document.h"

namespace vkreel::timeline {

class Navigator : public QObject {
  Q_OBJECT

 public:
  struct Place {
    Target selected;
    std::optional<size_t> finding;
    Range view;

    bool operator==(const Place&) const = default;
  };

  explicit Navigator(Document& opened);

  Target selected() const { return place_.selected; }

  // The finding whose story is shown. It stays while its parts are looked at.
  std::optional<size_t> finding() const { return place_.finding; }
  Range view() const { return place_.view; }

  // A target that is not in the document is ignored. Only `go_to` brings it into view.
  void select(Target target);
  void go_to(Target target);
  void deselect();

  // Kept near the trace, and no shorter than can be drawn.
  void set_view(Range view);
  double allowed_length(double wanted) const;

  // Like `set_view`, but `back` returns from it.
  void jump_to(Range view);

  // Forgets the way back, after going to the place if there is one.
  void start_at(std::optional<Place> place);
  std::optional<Place> place_if_moved() const {
    return place_ != start_ ? std::optional(place_) : std::nullopt;
  }

  void back() { retrace(earlier_, later_); }
  void forward() { retrace(later_, earlier_); }
  bool can_go_back() const { return !earlier_.empty(); }
  bool can_go_forward() const { return !later_.empty(); }

  Document& document;

 Q_SIGNALS:
  void selection_changed();
  void view_changed();
  void history_changed();
  void revealing();  // The selection is to be brought into view.
  void retraced();   // The view is as it was, but the selection's row may be out of sight.
  void verdicts_changed();

 private:
  bool exists(Target target) const;
  void remember();
  void retrace(std::vector<Place>& from, std::vector<Place>& to);

  Place place_;
  Place start_;
  std::vector<Place> earlier_;
  std::vector<Place> later_;
};

}  // namespace vkreel::timeline
