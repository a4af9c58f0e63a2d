// Above the timeline: what is wrong, how to fix it, and both allocators of an allocator mismatch.
#pragma once

#include <QFrame>
#include <QGridLayout>
#include <QLabel>

#include "ui/timeline/core/navigator.h"

namespace vkreel::timeline {

class FindingCard : public QFrame {
 public:
  explicit FindingCard(Navigator& navigator);

 protected:
  void paintEvent(QPaintEvent* event) override;

 private:
  void refresh();
  QWidget* compare_allocators(const lifetime::Finding& finding) const;

  Navigator& navigator_;
  QLabel* message_;
  QLabel* location_;
  QLabel* fix_;
  QLabel* verdict_;
  QWidget* allocators_ = nullptr;
  QGridLayout* grid_ = new QGridLayout(this);
};

}  // namespace vkreel::timeline
