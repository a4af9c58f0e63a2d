// The banners above the timeline: a message, or the progress of a job.
#pragma once

#include <QFrame>
#include <QLabel>
#include <QProgressBar>
#include <QPushButton>

#include "replay/lifetime/model/finding.h"

namespace vkreel::timeline {

class Banner : public QFrame {
 public:
  // With no severity, the message is only information.
  Banner(const QString& text, std::optional<lifetime::Severity> severity);

 protected:
  void paintEvent(QPaintEvent* event) override;

 private:
  std::optional<lifetime::Severity> severity_;
};

class ProgressBanner : public QFrame {
 public:
  ProgressBanner(const QString& text, const QString& button,
                 const std::function<void()>& on_cancel);

  // Until this is called, the progress bar is indeterminate.
  void set_progress(uint64_t done, uint64_t total);

  void set_button_text(const QString& text) { cancel_->setText(text); }

 private:
  QPushButton* cancel_ = new QPushButton;
  QProgressBar* bar_ = new QProgressBar;
};

}  // namespace vkreel::timeline
