// The list of calls, beside the arguments of the selected one. A table cannot have a row for every
// call of a long trace, so it holds a sliding window, which moves when either end is reached.
#pragma once

#include <QSplitter>

#include "ui/timeline/panels/list_view.h"
#include "ui/timeline/panels/property_tree.h"

namespace vkreel::timeline {

class CallsPanel : public QSplitter {
 public:
  CallsPanel(Navigator& navigator, PropertyView::OpenSource open_source);

 private:
  std::vector<Column> columns();
  void follow_selection();
  void show_around(CallIndex call);
  void slide_at_either_end();

  Navigator& navigator_;
  Document& document_;
  ListView* list_;
  PropertyView* arguments_;
};

}  // namespace vkreel::timeline
