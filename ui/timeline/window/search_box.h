// Filters the objects as one types, and goes to a match, a call or a frame on Enter.
#pragma once

#include <QLineEdit>
#include <QStatusBar>
#include <QTimer>

#include "ui/timeline/window/docks.h"

namespace vkreel::timeline {

class SearchBox : public QLineEdit {
 public:
  SearchBox(const Docks& docks, QStatusBar& status);

  // The workspace must live until another is given.
  void search_in(Workspace& workspace);

 private:
  void filter();
  void go_to_match();

  const Docks& docks_;
  QStatusBar& status_;
  Workspace* workspace_ = nullptr;
  QTimer debounce_;
};

}  // namespace vkreel::timeline
