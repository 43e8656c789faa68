package sim

// routes lists the API by path shape and Rest.li method.
func routes() map[string]route {
	const (
		write     = "w_member_social w_organization_social"
		read      = "r_member_social r_organization_social"
		pageWrite = "w_organization_social"
		posts     = "partnerApiPostsExternal"
	)
	return map[string]route{
		"/v2/userinfo GET_ALL": {"userinfo", "openid", (*Sim).userinfo},
		"/v2/me GET_ALL":       {"me", "r_basicprofile", (*Sim).me},

		"/rest/posts CREATE":              {posts, write, (*Sim).createPost},
		"/rest/posts FINDER-author":       {posts, read, (*Sim).findPosts},
		"/rest/posts BATCH_GET":           {posts, read, batchOf((*Sim).getPost)},
		"/rest/posts/{id} GET":            {posts, read, (*Sim).getPost},
		"/rest/posts/{id} PARTIAL_UPDATE": {posts, write, (*Sim).editPost},
		"/rest/posts/{id} DELETE":         {posts, write, (*Sim).deletePost},

		"/rest/images ACTION-initializeUpload":    {"partnerApiImagesExternal", write, initializeWhole(kindImage)},
		"/rest/images/{id} GET":                   {"partnerApiImagesExternal", pageWrite, getMedia(kindImage)},
		"/rest/documents ACTION-initializeUpload": {"partnerApiDocumentsExternal", write, initializeWhole(kindDocument)},
		"/rest/documents/{id} GET":                {"partnerApiDocumentsExternal", pageWrite, getMedia(kindDocument)},
		"/rest/videos ACTION-initializeUpload":    {"partnerApiVideosExternal", write, (*Sim).initializeVideo},
		"/rest/videos ACTION-finalizeUpload":      {"partnerApiVideosExternal", write, (*Sim).finalizeVideo},
		"/rest/videos/{id} GET":                   {"partnerApiVideosExternal", write, getMedia(kindVideo)},
	}
}
