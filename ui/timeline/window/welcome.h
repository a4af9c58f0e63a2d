// The empty window, and the recent files that it offers.
#pragma once

#include <QAction>
#include <QWidget>

namespace vkreel::timeline {

QStringList recent_files();
void add_recent_file(const QString& path);

QWidget* make_welcome(QAction* open, QAction* record,
                      const std::function<void(const QString&)>& open_recent);

}  // namespace vkreel::timeline
