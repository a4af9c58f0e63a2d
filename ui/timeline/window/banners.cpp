#include "ui/timeline/window/banners.h"

#include <QBoxLayout>
#include <QPainter>
#include <QToolButton>

#include "ui/timeline/core/qt_text.h"
#include "ui/timeline/core/theme.h"

namespace vkreel::timeline {

Banner::Banner(const QString& text, std::optional<lifetime::Severity> severity)
    : severity_(severity) {
  setObjectName("Banner");
  QLabel* label = plain_label(text);
  label->setWordWrap(true);
  label->setMinimumWidth(1);
  label->setTextInteractionFlags(Qt::TextSelectableByMouse);
  auto* close = new QToolButton;
  close->setText("×");
  close->setAccessibleName("Dismiss");
  close->setAutoRaise(true);
  connect(close, &QToolButton::clicked, this, &QObject::deleteLater);
  auto* layout = new QHBoxLayout(this);
  layout->setContentsMargins(severity ? 2 * fontMetrics().height() + 8 : 10, 3, 4, 4);
  layout->addWidget(label, 1);
  layout->addWidget(close, 0, Qt::AlignTop);
}

void Banner::paintEvent(QPaintEvent* /*event*/) {
  const Theme& theme = current_theme();
  QPainter painter(this);
  painter.fillRect(
      rect(),
      blend(theme.background, severity_ ? theme.severity_colour(*severity_) : theme.accent, 0.18));
  painter.fillRect(0, height() - 1, width(), 1, theme.line);
  if (severity_) {
    const int size = fontMetrics().height() + 2;
    painter.drawPixmap(12, (height() - size) / 2,
                       severity_icon(*severity_, size, devicePixelRatio()));
  }
}

ProgressBanner::ProgressBanner(const QString& text, const QString& button,
                               const std::function<void()>& on_cancel) {
  setObjectName("Task");
  cancel_->setText(button);
  // A click must not take the keys from the timeline.
  cancel_->setFocusPolicy(Qt::TabFocus);
  connect(cancel_, &QPushButton::clicked, this, on_cancel);
  bar_->setRange(0, 0);
  QLabel* label = plain_label(text);
  label->setMinimumWidth(1);
  auto* layout = new QHBoxLayout(this);
  layout->setContentsMargins(10, 4, 4, 4);
  layout->addWidget(label);
  layout->addWidget(bar_, 1);
  layout->addWidget(cancel_);
}

void ProgressBanner::set_progress(uint64_t done, uint64_t total) {
  constexpr int kSteps = 1000;
  total = std::max({total, done, uint64_t{1}});
  bar_->setRange(0, kSteps);
  bar_->setValue(static_cast<int>(kSteps * static_cast<double>(done) / static_cast<double>(total)));
  bar_->setFormat("call " + number_text(done) + " of " + number_text(total));
}

}  // namespace vkreel::timeline
