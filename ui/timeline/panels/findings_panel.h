#pragma once

#include <QComboBox>
#include <QLineEdit>

#include "ui/timeline/core/navigator.h"
#include "ui/timeline/panels/list_view.h"

namespace vkreel::timeline {

class FindingsPanel : public QWidget {
 public:
  // Each action gets a button, and an entry in the rows' context menu.
  FindingsPanel(Navigator& navigator, const QList<QAction*>& actions);

  // Selects the next or the previous row of the filtered, sorted table.
  void step(bool forward) { list_->step(forward); }

 private:
  std::vector<Column> columns();
  const QString& message_of(uint32_t finding);
  void filter();

  Navigator& navigator_;
  Document& document_;
  std::vector<QString> messages_;  // Each is formatted when it is first needed.
  QLineEdit* filter_text_ = new QLineEdit;
  QComboBox* severity_ = new QComboBox;
  ListView* list_;
};

}  // namespace vkreel::timeline
