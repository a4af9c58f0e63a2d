#pragma once

#include <QComboBox>
#include <QLineEdit>

#include "ui/timeline/core/navigator.h"
#include "ui/timeline/panels/list_view.h"

namespace vkreel::timeline {

class FindingsPanel : public QWidget {
 public:
  // The actions get a button each, and make the rows' menu.
  FindingsPanel(Navigator& navigator, const QList<QAction*>& actions);

  // In the order of the table, and among those that the filter lets through.
  void step(bool forward) { list_->step(forward); }

 private:
  std::vector<Column> columns();
  const QString& message_of(uint32_t finding);
  void filter();

  Navigator& navigator_;
  Document& document_;
  std::vector<QString> messages_;  // Worded when they are first needed.
  QLineEdit* filter_text_ = new QLineEdit;
  QComboBox* severity_ = new QComboBox;
  ListView* list_;
};

}  // namespace vkreel::timeline
