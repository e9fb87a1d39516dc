"""Why a picture is poor: figures from the residuals of the one model, and their findings."""
