#pragma once

#include "ui/timeline/core/navigator.h"
#include "ui/timeline/panels/list_view.h"

namespace vkreel::timeline {

class ObjectsPanel : public ListView {
 public:
  explicit ObjectsPanel(Navigator& navigator);

  // Shows only the objects that match.
  void search(const QString& query);

 private:
  const history::History& history_;
  QString query_;
};

}  // namespace vkreel::timeline
