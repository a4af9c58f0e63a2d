// The strips above the timeline: something to know, or something that is under way.
#pragma once

#include <QFrame>
#include <QLabel>
#include <QProgressBar>
#include <QPushButton>

#include "replay/lifetime/model/finding.h"

namespace vkreel::timeline {

class Banner : public QFrame {
 public:
  // With no severity, it only informs.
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

  // Until this is called, it shows only that something goes on.
  void set_progress(uint64_t done, uint64_t total);

  void set_button_text(const QString& text) { cancel_->setText(text); }

 private:
  QPushButton* cancel_ = new QPushButton;
  QProgressBar* bar_ = new QProgressBar;
};

}  // namespace vkreel::timeline
