"""Every query: a function of a `View` that gives a `Table`. Import only the module needed."""
